"""The manual's examples work, when a reader follows a page from its top.

A YAML block begins with its file's name, as in ``# cell.yaml``. It is saved under that name, and
a task is checked against the last cell before it. A ``text output`` block has lines that the
commands before it print. test/nodes/test_tutorial.py runs the tutorial, which starts nodes.
"""

import re
import shlex
import shutil
from itertools import count
from pathlib import Path

import pytest
from manual import DOCS, GUIDES, REFERENCE, ROOT, blocks, name_of

from rulega_ros import formats
from rulega_ros.cli.main import build_parser, main
from rulega_ros.formats.yaml.controllers.check import check_templates
from rulega_ros.formats.yaml.controllers.file import load_controllers
from rulega_ros.formats.yaml.controllers.plcs import check_plcs
from rulega_ros.formats.yaml.reader import Reader
from rulega_ros.views.dashboard.users import load_users

PARSER = build_parser()
# The commands that need no running cell, each with the options that make it brief.
OFFLINE = {
    "check": [],
    "convert": [],
    "plan": ["--max-schedules", "200"],
    "simulate": [],
    "forecast": ["--runs", "1", "--max-schedules", "0"],
}
# A reader has these already, and the controllers file only names them.
CREDENTIALS = ("cell.der", "cell.pem", "plc.der", "press.password")


def read_controllers(path):
    """Most examples name ROS types of an imagined package, so no goal is built here."""
    robots = load_controllers(path, reader := Reader(f"{path}:"))
    check_templates(reader, robots)
    check_plcs(reader, robots)
    reader.finish()
    return robots


def commands(text):
    for line in text.replace("\\\n", "").splitlines():
        if line.startswith(("rulega ", "cd ")):
            yield shlex.split(line.partition(" | ")[0], comments=True)


class Folder:
    """Where a reader saves a page's files and types its commands."""

    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys = monkeypatch, capsys
        self._cell = None
        self.printed = ""

    def save(self, text):
        named = re.match(r"# ([\w-]+\.yaml)\n", text)
        assert named, f"a YAML block must begin with its file's name:\n{text}"
        tokens = count(10**12)
        (path := Path(named[1])).write_text(re.sub("REPLACE", lambda _: str(next(tokens)), text))
        if path.stem == "cell":
            self._cell = formats.load_cell(path)
        elif path.stem == "controllers":
            assert read_controllers(path)
        elif path.stem == "scenario":
            formats.load_scenario(path)
        elif path.stem == "tokens":
            assert load_users(str(path))
        else:
            assert formats.load_task(path, self._cell).operations

    def run(self, text):
        self.printed = ""
        with self._monkeypatch.context() as patch:
            for program, *words in commands(text):
                if program == "cd":
                    patch.chdir(words[0])
                elif words[0] in OFFLINE:
                    status = main([*words, *OFFLINE[words[0]]])
                    self.printed += "".join(self._capsys.readouterr())
                    assert status == 0, f"{shlex.join(words)}\n{self.printed}"
                elif "request" in (args := PARSER.parse_args(words)):
                    assert args.request(args)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A copy, so that no command writes into the checkout."""
    return shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("manual") / "examples")


@pytest.fixture
def folder(examples, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(examples)
    for name in CREDENTIALS:
        (tmp_path / name).write_text("secret")
    monkeypatch.chdir(tmp_path)
    return Folder(monkeypatch, capsys)


@pytest.mark.parametrize("page", GUIDES + REFERENCE, ids=name_of)
def test_the_files_are_read_and_the_commands_run(page, folder):
    for language, text in blocks(page):
        if language == "yaml":
            folder.save(text)
        elif language == "sh":
            folder.run(text)
        elif language == "text output":
            printed = " ".join(folder.printed.split())
            lines = (" ".join(line.split()) for line in text.splitlines())
            assert [line for line in lines if line not in printed] == [], folder.printed


def test_the_inspecting_controller_returns_its_finding():
    """test/nodes/test_controller_base.py runs the page's first controller in a cell."""
    names = {"__name__": "docs"}
    for language, text in blocks(DOCS / "how-to/write-a-controller.md"):
        if language == "python":
            exec(text, names)
    tester = object.__new__(names["LeakTester"])
    tester.measure = lambda: 0.3
    finding = tester.execute(None)
    assert (finding.outcome, finding.values) == ("leak", {"rate": 0.3})
