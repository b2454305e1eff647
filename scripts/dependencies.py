"""Finds a sourced ROS 2 or installs the locked wheels, and adds the Python packages we need."""

from __future__ import annotations

import importlib.util
import os
import platform
import re
import shutil
import sys
import sysconfig
from functools import partial
from pathlib import Path

from build_steps import CHECKOUT, PYTHON_VERSION, fail, fingerprint, once, run

_OURS = "made-by-rulega"
_CMAKE = "cmake==3.31.6"
_MODULES = {
    "run": "Cython aiohttp fjsplib matplotlib numpy openpyxl prometheus_client psplib rich "
    "setuptools yaml",
    "dev": "asyncua hypothesis jsonschema mypy playwright pymodbus pytest pytest_timeout ruff "
    "schemathesis yaml-stubs",
    "opcua": "asyncua",
    "modbus": "pymodbus",
    "benchmarks": "ortools",
    "colcon": "colcon_bash colcon_ros colcon_test_result",
}
_PACKAGE_OF_MODULE = {"yaml": "PyYAML", "yaml-stubs": "types-PyYAML"}
_ROS_LOCKS = {"jazzy": "ros", "kilted": "ros-kilted"}
GROUPS = tuple(_MODULES)


def prepend(environment: dict[str, str], name: str, *paths: Path) -> None:
    old = [path for path in environment.get(name, "").split(os.pathsep) if path]
    environment[name] = os.pathsep.join(dict.fromkeys([*map(str, paths), *old]))


def provide(cache: Path, groups: list[str], environment: dict[str, str]) -> tuple[Path, str]:
    """Extend ``environment``. Returns the Python to use, and a name for this ROS and Python."""
    chosen = os.environ.get("RULEGA_ROS", "")
    if chosen not in ("", *_ROS_LOCKS):
        raise fail(f"RULEGA_ROS is {chosen!r}; there are wheels of {' and '.join(_ROS_LOCKS)}")
    if sourced := _sourced_ros():
        if chosen:
            raise fail(f"RULEGA_ROS asks for wheels, but {sourced} is sourced; use a new shell")
        name = f"sourced-{fingerprint([], sourced, sys.base_prefix, PYTHON_VERSION)}"
        return _add_to_sourced_ros(cache / name, groups, environment), name
    distribution = chosen or "jazzy"
    lock = _ROS_LOCKS[distribution]
    name = f"wheels{lock.removeprefix('ros')}-{PYTHON_VERSION}"
    python = _install_wheels(cache / name, [*groups, lock], environment)
    environment.update(ROS_DISTRO=distribution, ROS_VERSION="2", ROS_PYTHON_VERSION="3")
    return python, f"{name}-{fingerprint([CHECKOUT / 'requirements' / f'{lock}.txt'])}"


def _sourced_ros() -> str | None:
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        has_rclpy = Path(prefix, "share/ament_index/resource_index/packages/rclpy").exists()
        if has_rclpy and not Path(prefix, _OURS).exists():
            if importlib.util.find_spec("rclpy") is None:
                raise fail(
                    f"the ROS 2 in {prefix} is not for {sys.executable}; set PYTHON to its Python"
                )
            return prefix
    return None


def _create(folder: Path, *options: str) -> None:
    def step() -> None:
        if importlib.util.find_spec("ensurepip") is None:
            raise fail("missing: Python's venv module (apt install python3-venv)")
        run(sys.executable, "-m", "venv", *options, folder)

    # The folder is part of the state, since a virtual environment cannot be moved.
    once(folder / _OURS, str(folder.resolve()), "", step)


def _pip(folder: Path, *arguments: object) -> None:
    run(folder / "bin/python", "-m", "pip", "install", *arguments)


def _add_to_sourced_ros(folder: Path, groups: list[str], environment: dict[str, str]) -> Path:
    """Install only what is missing: ROS was built against the system's own versions."""
    missing = [
        _PACKAGE_OF_MODULE.get(module, module)
        for group in groups
        for module in _MODULES[group].split()
        if importlib.util.find_spec(module) is None
    ]
    if not missing and not folder.exists():
        return Path(sys.executable)
    _create(folder, "--system-site-packages")
    if sys.prefix not in (sys.base_prefix, str(folder)):
        # ROS is in a virtual environment, which a second one does not see by itself.
        link = folder / f"lib/python{PYTHON_VERSION}/site-packages/sourced.pth"
        link.write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n")
    for package in missing:
        stamp = folder / "stamps" / package
        once(stamp, "done", f"installing {package}", partial(_pip, folder, package))
    prepend(environment, "PATH", folder / "bin")
    return folder / "bin/python"


def _install_wheels(folder: Path, groups: list[str], environment: dict[str, str]) -> Path:
    if (sys.platform, platform.machine()) != ("linux", "x86_64") or sys.version_info >= (3, 14):
        raise fail(
            "no ROS 2 is sourced, and its wheels need x86_64 Linux and Python 3.10 to 3.13; "
            "source a ROS 2, or set PYTHON"
        )
    _create(folder)
    for group in groups:
        lock = CHECKOUT / "requirements" / f"{group}.txt"
        # A stamp for each content, so checkouts that share the folder do not undo each other.
        stamp = folder / "stamps" / f"{group}-{fingerprint([lock])}"
        doing = f"installing requirements/{lock.name} into {folder} (once)"
        once(stamp, "done", doing, partial(_install_lock, folder, lock))
    prepend(environment, "PATH", folder / "bin")
    if shutil.which("cmake", path=environment["PATH"]) is None:
        once(folder / "stamps/cmake", _CMAKE, "installing CMake", partial(_pip, folder, _CMAKE))
    packages = folder / f"lib/python{PYTHON_VERSION}/site-packages"
    prepend(environment, "AMENT_PREFIX_PATH", folder)
    prepend(environment, "CMAKE_PREFIX_PATH", folder)
    prepend(environment, "LD_LIBRARY_PATH", folder / "lib", *sorted(packages.glob("ros_*.libs")))
    # Without this the wheels start every Python process twice, to set the path above.
    environment["_ROS_WHEELS_BOOTSTRAP_COMPLETE"] = "1"
    return folder / "bin/python"


def _install_lock(folder: Path, lock: Path) -> None:
    _pip(folder, "--no-deps", "--requirement", lock)
    if lock.stem in _ROS_LOCKS.values():
        _mend_include_folders(folder)


def _mend_include_folders(folder: Path) -> None:
    """The wheels' CMake files name folders of the machine that built them."""
    numpy_headers = run(folder / "bin/python", "-c", "import numpy; print(numpy.get_include())")
    for file in folder.glob("share/*/cmake/*.cmake"):
        text = file.read_text()
        if "/opt/python/cp" in text:
            text = re.sub(r'/opt/python/cp[^;"]*numpy[^;"]*', numpy_headers.strip(), text)
            file.write_text(re.sub(r'/opt/python/cp[^;"]*', sysconfig.get_path("include"), text))
