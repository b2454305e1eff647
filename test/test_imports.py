"""The package's modules import one another in one direction only."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def modules_in(package):
    """Each module's file, by its dotted name."""
    files = {}
    for file in package.rglob("*.py"):
        parts = file.relative_to(package.parent).with_suffix("").parts
        files[".".join(parts).removesuffix(".__init__")] = file
    return files


def imports_of(name, file, modules):
    """Every import counts: under TYPE_CHECKING, inside a function, or by a name given to a call."""
    package = name if file.name == "__init__.py" else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") != "getLogger":
            yield from (each.value for each in node.args if isinstance(each, ast.Constant))
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            source = ".".join(filter(None, (base, node.module))).replace("cython.cimports.", "")
            for alias in node.names:
                yield f"{source}.{alias.name}" if f"{source}.{alias.name}" in modules else source


def a_circle_in(package):
    modules = modules_in(package)
    graph = {
        name: set(imports_of(name, file, modules)) & modules.keys() - {name}
        for name, file in modules.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_module_is_in_an_import_circle():
    assert a_circle_in(CHECKOUT / "rulega_ros") == []


@pytest.mark.parametrize(
    "way_back",
    [
        "if TYPE_CHECKING:\n    from made.first import A",
        "def late():\n    from . import first",
        "import_module('made.first')",
    ],
)
def test_a_circle_is_found_however_it_is_hidden(way_back, tmp_path):
    (package := tmp_path / "made").mkdir()
    (package / "first.py").write_text("import made.second")
    (package / "second.py").write_text(way_back)
    assert set(a_circle_in(package)) == {"made.first", "made.second"}


def test_the_help_of_the_command_loads_neither_ros_nor_the_planner():
    program = "import sys, rulega_ros.cli.main as it; it.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=CHECKOUT, text=True)
    assert "rulega_ros.verbs.catalogue" in loaded.split()
    heavy = ("rclpy", "numpy", "aiohttp", "rulega_ros.planner", "rulega_ros.dispatch")
    assert [name for name in loaded.split() if name.startswith(heavy)] == []
