"""Finds Gazebo or installs Harmonic from conda-forge, and builds the relay that links it to ROS."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from build_steps import CHECKOUT, fail, fingerprint, once, run
from dependencies import prepend

_PACKAGE = "gz-sim8=8.10.0"
_RELAY_SOURCE = CHECKOUT / "scripts/gazebo_relay.cpp"
_LIBRARIES = ("transport13", "msgs10", "math7", "utils2")
# conda's Python and libraries must not meet ROS's, so only `gz` gets its environment.
_WRAPPER = """#!/bin/sh
unset LD_LIBRARY_PATH PYTHONPATH
export CONDA_PREFIX={prefix}
export PATH="$CONDA_PREFIX/bin:$PATH"
for hook in "$CONDA_PREFIX"/etc/conda/activate.d/libgz*.sh; do . "$hook"; done
exec "$CONDA_PREFIX/bin/gz" "$@"
"""


def provide_gazebo(cache: Path, environment: dict[str, str]) -> None:
    """Put `gz` on the path, and the relay too if Gazebo's headers are beside it."""
    prefix = _sourced_gazebo()
    if prefix is None:
        prefix = _install(cache / "gazebo-harmonic")
        prepend(environment, "PATH", prefix / "wrapper")
    if (prefix / "include/gz" / _LIBRARIES[0]).is_dir():
        prepend(environment, "PATH", _build_relay(cache, prefix))


def _sourced_gazebo() -> Path | None:
    # `gz` is only a front end: it can be there without the simulator, or be Gazebo Classic's.
    if (program := shutil.which("gz")) is None:
        return None
    answer = subprocess.run([program, "sim", "--versions"], capture_output=True, text=True)
    major = answer.stdout.partition(".")[0]
    return Path(program).parents[1] if major.isdecimal() and int(major) >= 8 else None


def _install(prefix: Path) -> Path:
    stamp = prefix.with_suffix(".stamp")
    micromamba = os.environ.get("MAMBA_EXE") or shutil.which("micromamba")
    if micromamba is None and not stamp.exists():
        raise fail(
            "missing: Gazebo Harmonic, and micromamba, which would install it from conda-forge; "
            "install micromamba, or source a ROS 2 that has ros_gz_sim and ros_gz_bridge"
        )

    def step() -> None:
        shutil.rmtree(prefix, ignore_errors=True)
        channel = ("--override-channels", "--channel", "conda-forge")
        run(micromamba or "micromamba", "create", "--yes", "--prefix", prefix, *channel, _PACKAGE)
        wrapper = prefix / "wrapper/gz"
        wrapper.parent.mkdir()
        wrapper.write_text(_WRAPPER.format(prefix=shlex.quote(str(prefix))))
        wrapper.chmod(0o755)

    doing = f"installing Gazebo Harmonic into {prefix} (once; an 800 MB download)"
    once(stamp, f"{_PACKAGE} {prefix}", doing, step)
    return prefix


def _build_relay(cache: Path, prefix: Path) -> Path:
    folder = cache / f"gazebo-relay-{fingerprint([_RELAY_SOURCE], str(prefix), _PACKAGE)}"
    includes = [prefix / "include", *(prefix / "include/gz" / name for name in _LIBRARIES)]

    def step() -> None:
        run(
            next(filter(None, map(shutil.which, ("c++", "g++", "clang++")))),
            *("-std=c++17", "-O1", "-pthread", _RELAY_SOURCE, "-o", folder / "rulega_gazebo_relay"),
            *(f"-I{include}" for include in includes),
            # The old kind of search path comes before LD_LIBRARY_PATH, which names ROS's libraries.
            *(f"-L{prefix}/lib", f"-Wl,--disable-new-dtags,-rpath,{prefix}/lib"),
            "-Wl,--copy-dt-needed-entries",
            *(f"-lgz-{name}" for name in _LIBRARIES),
            "-lprotobuf",
        )

    once(folder / "stamp", "done", "building the relay between Gazebo and ROS", step)
    return folder
