"""A cell with travel and spans on the real nodes, and its ways out from the command line."""

import json
import sys

from dashboard_cell import live_cell, next_status, node_command

from rulega_ros.cli.main import main

CELL = """travel: {infeed: {l1: 0.1, l2: 0.2, bench: 0.1}}
robots:
  arm: {at: infeed}
  lathe1: {at: l1, skills: [turn], dedicated: true}
  lathe2: {at: l2, skills: [turn], dedicated: true}
"""
TASK = """task: shaft
operations:
  - {id: load, duration: 0.1, from: infeed, to: {operation: turn}}
  - {id: turn, duration: {lathe1: 2, lathe2: 2.1}, after: [load]}
  - {id: unload, duration: 0.1, from: {operation: turn}, to: bench, after: [turn]}
  - {id: glue, duration: 0.1, at: infeed, after: [unload]}
  - {id: set, duration: 0.1, at: bench, within: {glue: 60}}
spans: [{one_robot: [turn], first: load, last: unload}]
"""
SCENARIO = "events: [{at: 1, robot: lathe1, fault: 3600}]\n"


def test_the_part_of_a_lost_machine_is_named_moved_and_finished(tmp_path, capsys):
    with live_cell(tmp_path, "/floor") as cell:
        options = ["--namespace", cell.namespace, "--timeout", "60"]

        def rulega(*arguments, code=0):
            assert main([*arguments, *options]) == code
            return "".join(capsys.readouterr())

        files = {"cell": cell.write("cell.yaml", CELL), "scenario": cell.write("s.yaml", SCENARIO)}
        cell.start_scheduler()
        cell.start("robots", node_command("simulated_robots", cell.namespace, **files))
        command = [sys.executable, "-m", "rulega_ros.cli", "status", "--watch", "--json", *options]
        watcher = cell.start("watcher", command)
        rulega("submit", cell.write("task.yaml", TASK))
        status = next_status(watcher, lambda s: any(c["operation"] for c in s["attention"]))
        assert "the part is in lathe1" in status["attention"][0]["detail"]
        assert [robot["holds"] for robot in status["robots"]] == ["", "shaft", ""]
        assert "shaft turn moved WHERE" in rulega("status")
        assert "name the robot or the place" in rulega("resolve", "shaft", "turn", "moved", code=2)
        assert "has not missed a window" in rulega("resolve", "shaft", "turn", "late", code=2)
        assert "now with lathe2" in rulega("resolve", "shaft", "turn", "moved", "lathe2")
        next_status(watcher, lambda s: s["tasks"][0]["state"] == "succeeded")
        ran = {
            each["id"]: each["robots"]
            for each in json.loads(rulega("status", "--json"))["operations"]
        }
        assert (ran["turn"], ran["set"]) == (["lathe2"], ["arm"])
