"""Notes which branches of the dispatcher a run takes.

A note is put at the head of every ``if``, ``else`` and ``except`` as the modules are imported.
That costs far less than tracing, and a new branch is counted without anybody naming it.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import rulega_ros

_PACKAGE = "rulega_ros.dispatch"
_FOLDER = Path(rulega_ros.__file__).parent / "dispatch"
NEED_FILES = {
    "journal/store.py": (
        *("back_up", "between_pieces", "_restore_if_deleted", "_open", "_adopt"),
        *("_explained", "_explain", "records", "_unseal"),
    )
}
"""Functions whose branches are for a file that is copied, deleted, locked, foreign or damaged."""

taken: set[str] = set()
"""The ``place`` of each branch that has been taken since this was last cleared."""


class Branch(NamedTuple):
    file: str
    line: int
    function: str
    condition: str

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def needs_files(self) -> bool:
        return self.function in NEED_FILES.get(self.file, ())


def count_branches() -> None:
    if _PACKAGE in sys.modules:
        raise RuntimeError(f"{_PACKAGE} is imported already, so its branches cannot be counted")
    sys.meta_path.insert(0, _Finder())


def all_branches() -> list[Branch]:
    return [
        Branch(_name(path), body[0].lineno, function, condition)
        for path in sorted(_FOLDER.rglob("*.py"))
        for function, condition, body in _branches(ast.parse(path.read_bytes()))
    ]


def _name(path: Path) -> str:
    return path.relative_to(_FOLDER).as_posix()


def _branches(node: ast.AST, function: str = "") -> Iterator[tuple[str, str, list[ast.stmt]]]:
    if isinstance(node, ast.FunctionDef):
        function = node.name
    elif isinstance(node, ast.ExceptHandler) and function:
        yield function, f"except {ast.unparse(node.type) if node.type else ''}", node.body
    elif isinstance(node, ast.If) and function:
        yield function, f"if {ast.unparse(node.test)}", node.body
        is_elif = len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If)
        if node.orelse and not is_elif:
            yield function, f"else of if {ast.unparse(node.test)}", node.orelse
    for child in ast.iter_child_nodes(node):
        yield from _branches(child, function)


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        path = Path(self.path)
        tree = ast.parse(path.read_bytes())
        for _, _, body in list(_branches(tree)):
            noting = ast.parse(f"_note_branch('{_name(path)}:{body[0].lineno}')")
            body.insert(0, ast.increment_lineno(noting.body[0], body[0].lineno - 1))
        return compile(tree, path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["_note_branch"] = taken.add
        super().exec_module(module)


class _Finder:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(f"{_PACKAGE}.") else None
        if spec and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec
