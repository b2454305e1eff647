"""Compiles the planner's kernels, for pip and for CMake. pyproject.toml has the rest."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup


def is_kernel(path: Path) -> bool:
    return path.with_suffix(".pxd").exists() or path.read_bytes().startswith(b"# cython:")


kernels = [
    Extension(
        ".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=["-O3", "-g0"]
    )
    for path in sorted(Path("rulega_ros/planner").rglob("*.py"))
    if is_kernel(path)
]

setup(
    license="Apache-2.0",
    ext_modules=cythonize(
        kernels,
        # CMake sets this, since colcon must leave the source folder as it is.
        build_dir=os.environ.get("RULEGA_CYTHON_DIR", "build/cython"),
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "binding": False,
            # Cython 3.0 matches a kernel to its .pxd before it heeds the kernel's own directives.
            "annotation_typing": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
