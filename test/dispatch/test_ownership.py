"""Each fact has one owner: no other module assigns to it, so no change can miss its event."""

import ast
from pathlib import Path

import pytest
from dispatch_rig import Rig, op, task

import rulega_ros.dispatch
from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.settings import Settings

FOLDER = Path(rulega_ros.dispatch.__file__).parent
CHANGES = {"add", "append", "clear", "discard", "extend", "insert", "pop", "remove", "setdefault"}


def declared(tree):
    """The attributes that the module's own classes have."""
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        yield from (each.target.id for each in kind.body if isinstance(each, ast.AnnAssign))
        for node in ast.walk(kind):
            if is_store(node) and isinstance(node.value, ast.Name) and node.value.id == "self":
                yield node.attr


def is_store(node, kind=ast.Attribute):
    return isinstance(node, kind) and not isinstance(node.ctx, ast.Load)


def changed(tree):
    """The attributes that the module assigns to, or changes in place."""
    for node in ast.walk(tree):
        if is_store(node):
            yield node
        elif is_store(node, ast.Subscript) and isinstance(node.value, ast.Attribute):
            yield node.value
        elif isinstance(node, ast.Attribute) and node.attr in CHANGES:
            yield from [node.value] if isinstance(node.value, ast.Attribute) else []


def test_no_module_changes_an_attribute_that_another_declares():
    owners = {"commands", "outbox"}  # These are owners themselves, and ``add`` is their method.
    found = []
    for path in FOLDER.rglob("*.py"):
        tree = ast.parse(path.read_text())
        own = {*declared(tree), *owners}
        found += [f"{path.name}:{e.lineno} {e.attr}" for e in changed(tree) if e.attr not in own]
    assert found == []


def test_a_kind_of_record_that_the_table_lacks_is_not_passed_over():
    rig = Rig(task("t", op("x")), journal=Journal(":memory:")).run(1)
    rig.host.journal.commit({("tools", "screws", ""): {"level": 4}})
    with pytest.raises(JournalError, match=r"a record is missing or wrong: KeyError..tools"):
        Dispatcher(rig.cell, rig.host.journal, Settings(), 0)
