"""The journal on disk: whatever is wrong with it, the message is clear and nothing is destroyed."""

import random
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from dispatch_rig import TWO_ARMS, ZONE, Rig, op, task

from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.dispatch.journal import Journal, JournalError
from rulega_ros.dispatch.journal.store import FORMAT_VERSION
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandState, Status
from rulega_ros.dispatch.settings import Settings
from rulega_ros.history.queries import Question, answer
from rulega_ros.history.store import Store
from rulega_ros.model.cell import Cell, Robot
from rulega_ros.model.plan import Assignment
from rulega_ros.model.snapshot import TaskState, WorkState

WORK = task("gearbox", op("x", on="a", uses=ZONE), op("y", after=["x"]))
FORMAT_1 = Path(__file__).parent / "journals/format-1.db"
RELEASED = Path(__file__).parent / "journals/format-1-41d42f2.db"
WITH_OUTBOX = Path(__file__).parent / "journals/format-2-743d241.db"
RELEASED_WORK = task(
    "gearbox",
    *(op("x", on="a", uses=ZONE), op("y", after=["x"], uses=ZONE), op("z", after={"y": 500})),
    holds={"fixture": 1},
)
SECOND_COMMAND = 1007
FORMAT_1_CELL = Cell(
    robots={name: Robot(skills=frozenset({"screw"}), tool_change_ms=60_000) for name in "abcd"},
    resources={"zone": 1, "fixture": 2, "feeder": 3},
)


@pytest.fixture
def path(tmp_path):
    """A closed journal in which ``x`` is running."""
    rig = Rig(WORK, journal=Journal(tmp_path / "cell.db")).run(1)
    rig.host.journal.close()
    return tmp_path / "cell.db"


def refusal(path, cell=TWO_ARMS):
    before = path.read_bytes()
    with pytest.raises(JournalError) as caught, closing(Journal(path)) as journal:
        Dispatcher(cell, journal, Settings(), 0)
    assert path.read_bytes() == before
    assert str(path) in str(caught.value)
    return str(caught.value)


def open_tasks(path):
    with closing(Journal(path)) as journal:
        return [
            each.task_id for each in Dispatcher(TWO_ARMS, journal, Settings(), 0).task_reports(0)
        ]


def test_a_second_scheduler_is_refused(path):
    with closing(Journal(path)), pytest.raises(JournalError, match="in use by another scheduler"):
        Journal(path)


def test_a_newer_format_is_left_alone(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    assert "newer format 99" in refusal(path)


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as connection:
        connection.execute("CREATE TABLE recipes (name)")
    assert "not a journal" in refusal(tmp_path / "other.db")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"not a database " * 100,
        lambda data: data[:5000],
        lambda data: data[:4096] + bytes(4096) + data[8192:],
        lambda data: data.replace(b'"duration_ms":2000', b'"duration_ms":9000'),
    ],
    ids=["overwritten", "cut short", "a page lost", "a digit changed"],
)
def test_a_damaged_journal_is_left_alone(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    assert "is damaged" in refusal(path)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"robots": {"b": Robot()}}, "robot 'a' is gone"),
        ({"resources": {}}, "unknown resource 'zone'"),
    ],
)
def test_a_cell_that_no_longer_fits_is_refused(path, changes, words):
    assert words in refusal(path, replace(TWO_ARMS, **changes))
    assert open_tasks(path) == ["gearbox"]


def test_a_cell_that_has_only_grown_is_taken(path):
    grown = replace(TWO_ARMS, robots={**TWO_ARMS.robots, "c": Robot()})
    with closing(Journal(path)) as journal:
        assert len(Dispatcher(grown, journal, Settings(), 0).snapshot(0).robots) == 3


def test_a_full_disk_stops_dispatch_and_announces_nothing_unsaved(tmp_path):
    rig = Rig(WORK, journal=Journal(tmp_path / "cell.db")).run(1)
    rig.host.journal._connection.execute("PRAGMA max_page_count = 1")
    answer = rig.submit(task("big", *(op(f"o{n}") for n in range(500))))
    assert not answer.success and "free some disk space" in answer.message
    assert rig.run(10).sent("y") == []
    assert "cannot be written" in rig.snapshot().halted
    rig.host.journal.close()
    rig.host.journal = Journal(tmp_path / "cell.db")
    assert rig.restart().finish().reports["gearbox"].state == TaskState.SUCCEEDED
    assert rig.reports["big"].state == TaskState.REFUSED


@pytest.fixture
def commit(tmp_path):
    """The file before one large commit, the file after it, and the commit's log."""
    live = tmp_path / "live/cell.db"
    rig = Rig(WORK, journal=Journal(live)).run(1)
    before = live.read_bytes()
    rig.submit(task("last", *(op(f"o{n}") for n in range(60))))
    return before, live.read_bytes(), Path(f"{live}-wal").read_bytes()


def test_a_power_cut_in_mid_write_loses_only_that_write(tmp_path, commit):
    before, _, log = commit
    found = []
    for size in [*range(0, len(log), 2000), len(log)]:
        (tmp_path / f"{size}.db").write_bytes(before)
        (tmp_path / f"{size}.db-wal").write_bytes(log[:size])
        found.append(tuple(open_tasks(tmp_path / f"{size}.db")))
    assert found == sorted(found) and set(found) == {("gearbox",), ("gearbox", "last")}


def test_the_file_alone_has_every_commit(tmp_path):
    live = tmp_path / "live/cell.db"
    rig = Rig(journal=Journal(live))
    names = [f"t{n}" for n in range(5)]
    for count, name in enumerate(names, 1):
        assert rig.submit(replace(WORK, id=name)).success
        assert open_tasks(shutil.copy(live, tmp_path / f"{name}.db")) == names[:count]


def test_a_file_with_any_part_of_a_commit_is_whole_or_refused(tmp_path, commit):
    before, after, log = commit
    pages = [slice(start, start + 4096) for start in range(0, len(after), 4096)]
    changed = [page for page in pages if before[page] != after[page]]
    rng, refusals = random.Random(0), []
    for number in range(40):
        torn = bytearray(before.ljust(len(after), b"\0"))
        for page in rng.sample(changed, rng.randrange(1, len(changed))):
            torn[page] = after[page]
        for name in ("alone", "logged"):
            (tmp_path / f"{name}{number}.db").write_bytes(torn)
        (tmp_path / f"logged{number}.db-wal").write_bytes(log)
        assert open_tasks(tmp_path / f"logged{number}.db") == ["gearbox", "last"]
        try:
            assert open_tasks(tmp_path / f"alone{number}.db") in (["gearbox"], ["gearbox", "last"])
        except JournalError as error:
            refusals.append(str(error))
    assert any("its last write is incomplete" in each for each in refusals)


def test_a_lost_record_is_noticed_though_the_rest_is_sound(path):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DROP TRIGGER tally_deleted")
        connection.execute("DELETE FROM records WHERE kind = 'attempt'")
    assert "its last write is incomplete" in refusal(path)


def test_a_backup_made_during_commits_is_whole_and_replaces_the_last(tmp_path):
    with closing(Journal(tmp_path / "cell.db")) as journal, ThreadPoolExecutor(1) as thread:
        journal.commit({("filler", str(n), ""): "x" * 3000 for n in range(1000)})
        first, count = journal.back_up(), 0
        journal.commit({("count", "a", ""): 0, ("tally", "z", ""): 0})
        copying = thread.submit(journal.back_up)
        while not copying.done():
            count += 1
            journal.commit({("count", "a", ""): count, ("tally", "z", ""): count})
            time.sleep(0.001)
    assert not first.exists()
    with closing(Journal(copying.result())) as copy:
        records = copy.records()
    assert len(records) == 1002 and records["count", "a", ""] == records["tally", "z", ""]


def test_a_journal_in_memory_has_no_backup():
    with pytest.raises(JournalError, match="in memory"):
        Journal(":memory:").back_up()


def test_a_journal_deleted_under_a_running_scheduler_is_written_anew(tmp_path):
    rig = Rig(WORK, journal=Journal(tmp_path / "ros/cell.db")).run(1)
    shutil.rmtree(tmp_path / "ros")
    rig.run(2).host.journal.close()
    assert open_tasks(tmp_path / "ros/cell.db") == ["gearbox"]


def test_finished_work_leaves_nothing_for_a_restart_to_read():
    rig = Rig(*(replace(WORK, id=f"t{n}") for n in range(5))).finish()
    assert {key[0] for key in rig.host.journal.records()} == {"cell", "robot"}


def test_format_1_opens_whole(tmp_path):
    """The file was written by the first release. Never write it again: add the next format's."""
    journal = Journal(shutil.copy(FORMAT_1, tmp_path))
    dispatcher = Dispatcher(FORMAT_1_CELL, journal, Settings(search_time=0), 20_000)
    dispatcher.step(20_000)
    snapshot = dispatcher.snapshot(20_000)
    assert snapshot.paused
    assert [(r.in_service, r.in_use) for r in snapshot.resources] == [(1, 1), (2, 1), (2, 0)]
    assert {each.task_id: each.state for each in snapshot.tasks} == {
        "finished": TaskState.SUCCEEDED,
        "open": TaskState.RUNNING,
        "stopped": TaskState.NEEDS_OPERATOR,
        "failing": TaskState.NEEDS_OPERATOR,
        "tooling": TaskState.WAITING,
    }
    states = {each.operation_id: each.state for each in snapshot.operations}
    assert (states["first"], states["second"]) == (WorkState.DONE, WorkState.RUNNING)
    assert "accepted before" in dispatcher.submit(20_000, task("finished", op("x", on="a"))).message
    assert dispatcher.ask(20_000, "resolve", "failing", "slips", Resolution.ABANDON).success
    assert dispatcher.ask(20_000, "resume").success
    robot = Status(robot="a", boot_id="a-1", state=1, tool="bit", command_id=SECOND_COMMAND)
    dispatcher.hear(20_000, replace(robot, command_state=CommandState.SUCCEEDED))
    assert [c for c in dispatcher.step(20_000).commands if c.robot == "a"] == []
    dispatcher.hear(20_500, replace(robot, command_state=CommandState.SUCCEEDED))
    (third,) = (c for c in dispatcher.step(20_500).commands if c.robot == "a")
    assert (third.operation_id, third.skill, third.payload) == ("third", "screw", '{"torque": 3}')
    assert third.granted == (("fixture", (0,)), ("feeder", (0, 1)))
    assert third.command_id > SECOND_COMMAND


def version_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


class Resumed(Rig):
    """The release's cell as it was left: ``x`` is done, and the command for ``y`` was lost."""

    def start(self):
        self.agenda.now = 2500
        self.referee.admit(RELEASED_WORK)
        self.referee.complete(Assignment("gearbox", "x", 0, 2000, ("a",)))
        super().start()


def test_open_work_of_the_released_format_is_migrated_and_finishes(tmp_path):
    """The file was written by the dispatcher and the journal of release 41d42f2."""
    path = shutil.copy(RELEASED, tmp_path)
    assert version_of(path) == 1
    rig = Resumed(journal=Journal(path)).run(0)
    assert "accepted before" in rig.submit(RELEASED_WORK).message
    rig.finish().host.journal.close()
    assert [len(rig.sent(name)) for name in "xyz"] == [0, 1, 1]
    assert (rig.reports["gearbox"].state, version_of(path)) == (TaskState.SUCCEEDED, FORMAT_VERSION)


def test_what_a_release_had_not_yet_written_to_its_history_gets_there(tmp_path):
    """Release 743d241 wrote the file with its history down. ``open/y`` was running on ``b``."""
    with closing(Journal(shutil.copy(WITH_OUTBOX, tmp_path))) as journal:
        dispatcher, store = (
            Dispatcher(TWO_ARMS, journal, Settings(), 14_000, run="later"),
            Store(":memory:"),
        )
        (running,) = dispatcher.running(14_000)
        store.append([], dispatcher.exchange_history([]))
        assert dispatcher.find("made").state == TaskState.SUCCEEDED

    def rows(view, *keys):
        found = answer(store, Question(view=view), None)["rows"]
        return [tuple(row[key] for key in keys) for row in found]

    assert (running.task, running.robots) == ("open", ("b",))
    assert rows("attempts", "task", "id", "start", "end") == [
        ("made", "x", 0, 2),
        ("made", "y", 2, 4),
        ("open", "x", 11, 13),
    ]
    assert rows("tasks", "task", "state") == [("made", "succeeded"), ("dropped", "canceled")]
    assert rows("acts", "verb") == [("submit",), ("submit",), ("cancel",), ("submit",)]
    assert rows("states", "robot", "state", "time")[2:] == [
        ("b", "fault", 7),
        ("b", "available", 9),
    ]


def test_a_kill_at_any_point_of_the_migration_loses_nothing(tmp_path):
    """The migration is one commit. Its log is cut short at each length, as a kill leaves it."""
    path = Path(shutil.copy(RELEASED, tmp_path))
    with closing(Journal(path)) as journal:
        before = path.read_bytes()
        dispatcher = Dispatcher(TWO_ARMS, journal, Settings(), None)
        assert dispatcher.ask(dispatcher.ros_now, "pause").success
        log = Path(f"{path}-wal").read_bytes()
    versions = set()
    for length in (*range(0, len(log), 2000), len(log)):
        copy = tmp_path / f"{length}.db"
        copy.write_bytes(before)
        Path(f"{copy}-wal").write_bytes(log[:length])
        versions.add(version_of(copy))
        rig = Resumed(journal=Journal(copy)).run(0)
        rig.ask("resume")
        rig.finish().host.journal.close()
    assert versions == {1, FORMAT_VERSION}
