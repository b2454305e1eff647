"""The commands that talk to a cell, against the real scheduler and simulated robots."""

import json
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from dashboard_cell import ENDLESS, QUICK, live_cell, next_status, outlasting_open_commands

from rulega_ros.cli.main import main
from rulega_ros.dispatch.journal import Journal

WITHOUT_ROS = """
import sys
sys.modules["rclpy"] = None
from rulega_ros.cli.main import main
sys.exit(main())
"""


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with live_cell(tmp_path_factory.mktemp("remote"), "/remote/line1") as running:
        running.start_scheduler()
        running.start_robots()
        yield running


@pytest.fixture
def watcher(cell):
    options = ["--watch", "--json", "--namespace", cell.namespace, "--timeout", "60"]
    command = [sys.executable, "-m", "rulega_ros.cli", "status", *options]
    # With SIGINT ignored, as a shell starts a background job.
    process = cell.start("watcher", ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command])
    yield process
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode == 0


@pytest.fixture
def rulega(cell, capsys):
    def run(*arguments, code=0):
        result = main([*arguments, "--namespace", cell.namespace, "--timeout", "60"])
        output = capsys.readouterr()
        assert result == code, output
        return output.err if code else output.out

    return run


def states(status):
    return {task["id"]: task["state"] for task in status["tasks"]}


def work_in(state, status):
    return {each["task"] for each in status["operations"] if each["state"] == state}


def test_a_shift_run_from_the_command_line(cell, rulega, watcher):
    quick = cell.write("quick.yaml", QUICK)
    sheet = cell.write("sheet.csv", "ID;Duration (s);Predecessors\na;0,05;\nb;0,05;a\n")
    assert "paused" in rulega("pause")
    assert rulega("submit", quick, sheet).count("is accepted") == 2
    assert "runs only once" in rulega("submit", quick)
    assert "The cell is paused" in rulega("status")
    assert "resumed" in rulega("resume")
    next_status(watcher, lambda status: list(states(status).values()) == ["succeeded"] * 2)

    rulega("submit", cell.write("job.yaml", ENDLESS), "--id", "lot", "--count", "3")
    lots = {"lot-1", "lot-2", "lot-3"}
    next_status(watcher, lambda status: work_in("running", status) == lots)
    assert "not in doubt" in rulega("resolve", "lot-1", "long", "done", code=2)
    with outlasting_open_commands():
        cell.kill("simulated_robots")
        cell.start_robots()
    next_status(watcher, lambda status: work_in("in_doubt", status) == lots)
    assert "recorded as done" in rulega("resolve", "lot-1", "long", "done")
    assert "done again" in rulega("resolve", "lot-2", "long", "DO_AGAIN")
    assert "abandoned" in rulega("resolve", "lot-3", "long", "abandon")
    outcome = {"lot-1": "succeeded", "lot-2": "running", "lot-3": "failed"}
    next_status(watcher, lambda status: outcome.items() <= states(status).items())

    assert "unknown task 'nobody'" in rulega("cancel", "nobody", "lot-2", code=2)
    rulega("set-resource", "zone", "1")
    next_status(watcher, lambda status: status["resources"][0]["in_service"] == 1)
    status = json.loads(rulega("status", "--json"))
    assert status["connected"]
    assert [each["title"] for each in status["attention"]] == ["zone has 1 of 3 in service"]
    if states(status)["lot-2"] != "canceled":
        next_status(watcher, lambda status: states(status)["lot-2"] == "canceled")


def test_a_backup_of_a_running_cell_has_its_work_and_replaces_no_file(cell, rulega, tmp_path):
    rulega("submit", cell.write("kept.yaml", ENDLESS), "--id", "kept")
    file = tmp_path / "backup.db"
    assert str(file) in rulega("backup", str(file))
    rulega("cancel", "kept")
    before = file.read_bytes()
    assert "never replaces" in rulega("backup", str(file), code=2)
    assert "does not exist" in rulega("backup", str(tmp_path / "no/backup.db"), code=2)
    assert file.read_bytes() == before
    assert sorted(each.name for each in tmp_path.iterdir()) == ["backup.db", "backup.db.history"]
    assert not list(cell.folder.glob("*.backup-*"))
    acts = json.loads(rulega("history", "kept", "--of", "acts", "--file", str(file), "--json"))
    assert [act["verb"] for act in acts] == ["submit"]
    with closing(Journal(file)) as journal:
        assert ("task", "kept", "") in journal.records()


def test_what_the_cell_refuses_exits_2_with_the_file_and_line(cell, rulega):
    path = cell.write("odd.yaml", ENDLESS.replace("zone", "zonne"))
    error = rulega("submit", path, "--count", "5", code=2)
    assert f"{path}:3" in error
    assert "unknown resource 'zonne'" in error
    assert "the remaining 4 task(s) after 'job-1' were not sent" in error
    sheet = cell.write("parts.csv", "Krok;Czas;Skill\na;1,5;\nb;2;\nc;3;wled\n")
    error = rulega("submit", sheet, "--column", "id=#1", "--column", "duration=#2", code=2)
    assert f"{sheet}:4: " in error and "'wled'" in error


def test_no_scheduler_is_said_plainly_with_the_cells_that_there_are(cell, rulega, capsys):
    rulega("status")
    for seconds in ("1", "4", "16"):
        assert main(["pause", "--namespace", "line1", "--timeout", seconds]) == 1
        error = capsys.readouterr().err
        assert "no scheduler found in namespace /line1" in error
        if "--namespace: /remote/line1" in error:
            return
    pytest.fail(error)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["submit", "missing.yaml", "empty.yaml"], "empty.yaml: the file is empty"),
        (["submit", "quick.yaml", "quick.yaml"], "the task id 'quick' is repeated"),
        (["submit", "quick.yaml", "empty.yaml", "--id", "x"], "--id names one task"),
        (["pause", "--namespace", "line-1"], "'line-1' is not a ROS namespace"),
        (["cancel", "caf\udce9"], "not plain text"),
    ],
)
def test_bad_input_exits_2_without_a_cell(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quick.yaml").write_text(QUICK)
    (tmp_path / "empty.yaml").touch()
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err


def test_without_ros_the_message_says_what_to_do(tmp_path):
    command = [sys.executable, "-c", WITHOUT_ROS, "status"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (1, "")
    assert "needs ROS 2" in result.stderr
    assert "Traceback" not in result.stderr
