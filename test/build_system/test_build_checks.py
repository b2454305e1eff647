"""The build names what a stranger's machine lacks, before any time is spent."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("ament", "cython", "reason"),
    [
        ("1.3.11", "3.0.8", "needs ROS 2 Jazzy or later"),
        ("2.5.4", "0.29.28", "has 0.29.28"),
        ("2.5.4", "", "has none"),
        ("2.5.4", "3.0.8", ""),
        ("2.8.7", "3.1.0b1", ""),
    ],
)
def test_humble_and_an_old_cython_are_refused_with_the_reason(tmp_path, ament, cython, reason):
    (tmp_path / "Cython.py").write_text(f"__version__ = {cython!r}" if cython else "raise OSError")
    definitions = [f"-Dament_cmake_VERSION={ament}", f"-DPython3_EXECUTABLE={sys.executable}"]
    ended = subprocess.run(
        ["cmake", *definitions, "-P", CHECKOUT / "cmake/check_versions.cmake"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert bool(ended.returncode) == bool(reason)
    assert reason in " ".join(ended.stderr.split())


@pytest.mark.parametrize(
    ("words", "variables", "reason"),
    [
        (["--with", "gazebo"], {}, "install micromamba"),
        ([], {"RULEGA_ROS": "humble"}, "there are wheels of jazzy and kilted"),
    ],
)
def test_what_cannot_be_installed_is_named(tmp_path, words, variables, reason):
    ended = subprocess.run(
        [sys.executable, CHECKOUT / "scripts/run_in_environment.py", *words, "true"],
        env={"PATH": str(tmp_path), "RULEGA_CACHE": str(tmp_path), **variables},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1 and reason in ended.stderr
    assert not list(tmp_path.iterdir())


def test_the_package_that_is_imported_has_our_own_init_file():
    """Under `colcon test` this is the installed one, where ROS also generates an empty file."""
    import rulega_ros

    assert (
        Path(rulega_ros.__file__).read_text() == (CHECKOUT / "rulega_ros/__init__.py").read_text()
    )
