"""What scripts/env does: build what changed, then become the command.

Python code and data are used where they are, so editing them needs no build.
"""

from __future__ import annotations

import os
import shutil
import signal
import sys
import sysconfig
from pathlib import Path

from build_steps import CHECKOUT, PYTHON_VERSION, fail, fingerprint, once, run
from dependencies import GROUPS, prepend, provide
from gazebo_install import provide_gazebo

_USAGE = "usage: scripts/env [--with dev|opcua|modbus|benchmarks|gazebo|colcon]... COMMAND..."
_DEV_TOOLS = {"mypy", "pytest", "ruff"}
_DATA_FOLDERS = ("config", "examples", "schemas", "worlds")


def build_messages(cache: Path, python: Path, ros: str, environment: dict[str, str]) -> Path:
    """Returns an install prefix that depends on the messages alone, so checkouts can share it."""
    inputs = [CHECKOUT / "CMakeLists.txt", CHECKOUT / "cmake/executable.py.in"]
    inputs += [file for kind in ("action", "msg", "srv") for file in CHECKOUT.glob(f"{kind}/*")]
    folder = cache / f"messages-{fingerprint(inputs, ros)}"
    build = folder / "build"

    def step() -> None:
        shutil.rmtree(build, ignore_errors=True)
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": folder / "install",
            "CMAKE_C_FLAGS": "-O1",
            "Python3_EXECUTABLE": python,
            "RULEGA_IN_PLACE": "ON",
            "RULEGA_UNITY_BUILD": "ON" if ros.startswith("wheels") else "OFF",
        }
        definitions = [f"-D{name}={value}" for name, value in options.items()]
        run("cmake", "-S", CHECKOUT, "-B", build, *definitions, environment=environment)
        run("cmake", "--build", build, "--parallel", os.cpu_count(), environment=environment)
        run("cmake", "--install", build, environment=environment)
        shutil.rmtree(build)

    once(folder / "stamp", "done", "building the messages (about a minute)", step)
    return folder / "install"


def link_prefix(messages: Path) -> Path:
    """This checkout's install prefix: the messages, and links to its own data folders."""
    prefix = CHECKOUT / ".cache/install" / messages.parent.name
    launch_files = sorted(CHECKOUT.glob("launch/*.py"))

    def step() -> None:
        shutil.rmtree(prefix, ignore_errors=True)
        shutil.copytree(messages, prefix)
        for name in _DATA_FOLDERS:
            (prefix / "share/rulega_ros" / name).symlink_to(CHECKOUT / name)
        # ros2 launch does not look for files in a linked folder.
        (prefix / "share/rulega_ros/launch").mkdir()
        for file in launch_files:
            (prefix / "share/rulega_ros/launch" / file.name).symlink_to(file)

    once(prefix.with_suffix(".stamp"), f"{CHECKOUT} {launch_files}", "", step)
    return prefix


def build_kernels(python: Path, environment: dict[str, str]) -> None:
    planner = CHECKOUT / "rulega_ros/planner"
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    headers = set(planner.rglob("*.pxd"))
    kernels = [
        path
        for path in planner.rglob("*.py")
        if path.with_suffix(".pxd") in headers or path.read_bytes().startswith(b"# cython:")
    ]
    wanted = {kernel.with_suffix(suffix) for kernel in kernels}
    present = set(planner.rglob(f"*{suffix}"))
    stamp = CHECKOUT / f".cache/kernels-{PYTHON_VERSION}.stamp"
    if wanted != present:
        stamp.unlink(missing_ok=True)

    def step() -> None:
        # A leftover library would be imported in place of the Python file of the same name.
        for leftover in present - wanted:
            leftover.unlink(missing_ok=True)
        compiling = dict(environment)
        if shutil.which("ccache") and "CC" not in compiling:
            compiling["CC"] = f"ccache {sysconfig.get_config_var('CC')}"
        run(python, "setup.py", "build_ext", "--inplace", environment=compiling)

    state = fingerprint([CHECKOUT / "setup.py", *kernels, *headers])
    once(stamp, state, "compiling the planner's kernels", step)


def parse(arguments: list[str]) -> tuple[list[str], list[str]]:
    groups = ["run"]
    while len(arguments) > 1 and arguments[0] == "--with" and arguments[1] in (*GROUPS, "gazebo"):
        groups.append(arguments[1])
        arguments = arguments[2:]
    if not arguments or arguments[0].startswith("-"):
        print(_USAGE, file=sys.stderr)
        raise SystemExit(0 if arguments[:1] in (["-h"], ["--help"]) else 2)
    if _DEV_TOOLS.intersection(arguments[:3]):
        groups.append("dev")
    return groups, arguments


def provide_package(cache: Path, python: Path, ros: str, environment: dict[str, str]) -> None:
    prefix = link_prefix(build_messages(cache, python, ros, environment))
    build_kernels(python, environment)

    prepend(environment, "PATH", prefix / "bin")
    prepend(environment, "AMENT_PREFIX_PATH", prefix)
    prepend(environment, "CMAKE_PREFIX_PATH", prefix)
    prepend(environment, "LD_LIBRARY_PATH", prefix / "lib")
    generated = [path.parent for path in prefix.glob("**/*-packages/rulega_ros")]
    prepend(environment, "PYTHONPATH", CHECKOUT, *generated)


def main() -> None:
    groups, command = parse(sys.argv[1:])
    environment = dict(os.environ)
    cache = Path(environment.get("RULEGA_CACHE") or CHECKOUT / ".cache/shared").resolve()
    if "gazebo" in groups:
        provide_gazebo(cache, environment)
    python, ros = provide(cache, [group for group in groups if group in GROUPS], environment)
    # colcon builds the package itself, and must not find this build of it first.
    if "colcon" not in groups:
        provide_package(cache, python, ros, environment)
    if command[0] == "python" and shutil.which("python", path=environment["PATH"]) is None:
        command[0] = str(python)
    # Python ignores these two, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvpe(command[0], command, environment)
    except OSError as error:
        raise fail(f"cannot run {command[0]}: {error.strerror}") from None


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
