"""An adapted robot whose PLC stops, refuses or loses its link."""

import os

import pytest
from adapter_rig import IN_DOUBT, PRESS, TURNED_AWAY, WATCHED_PRESS

from rulega_ros.dispatch.protocol import CommandState, RobotState


def request_of_a_stopped_plc(cell):
    cell.plc.is_in_run = False
    cell.send()
    cell.wait(0.3)
    assert cell.plc.values.request == 1


@pytest.mark.parametrize("meanwhile", ["nothing", "cut link", "restart", "lost ledger"])
def test_a_request_that_was_given_up_does_not_start_an_hour_later(cell_with, meanwhile):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.plc.is_linked = meanwhile == "nothing"
    cell.wait(11)
    assert cell.status.command_state == CommandState.STOPPED
    cell.robot.settle(1)
    if meanwhile == "lost ledger":
        os.remove(cell.ledger.name)
    if meanwhile in ("restart", "lost ledger"):
        cell.restart()
    cell.wait(3600, step=60)
    cell.plc.is_linked = True
    cell.wait(0.1)
    assert (cell.plc.values.request, cell.plc.values.cancel) == (0, 1)
    cell.plc.is_in_run = True
    cell.wait(1)
    assert cell.plc.started == cell.home.sent == []
    assert cell.status.state == RobotState.AVAILABLE


@pytest.mark.parametrize(("expires_ms", "waits"), [(5000, 5), (10, 1)])
def test_a_request_is_withdrawn_when_its_command_expires(cell_with, expires_ms, waits):
    cell = cell_with(PRESS)
    cell.plc.is_in_run = False
    cell.send(expires_ms=expires_ms)
    cell.wait(waits - 0.1)
    assert cell.plc.values.request == 1
    cell.wait(0.5)
    cell.plc.is_in_run = True
    cell.wait(1)
    assert cell.plc.started == [] and cell.outcome == IN_DOUBT


def test_a_request_that_waits_at_a_restart_is_withdrawn_at_once(cell_with):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.restart()
    assert cell.plc.values.request == 0 and cell.status.state == RobotState.FAULT


def test_a_job_that_was_given_up_and_has_started_unseen_is_cancelled_by_the_next_life(cell_with):
    cell = cell_with(PRESS)
    request_of_a_stopped_plc(cell)
    cell.plc.is_linked = False
    cell.wait(11)
    cell.robot.settle(1)
    cell.plc.is_in_run = True
    cell.restart()
    assert cell.plc.started == [1]
    cell.plc.is_linked = True
    cell.wait(0.3)
    assert (cell.plc.values.finished, cell.plc.values.result) == (1, 2)


@pytest.mark.parametrize("how", ["finished unseen", "restarted"])
def test_a_plc_s_job_with_an_unknown_ending_is_not_recovered_from(cell_with, how):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(0.5)
    cell.plc.is_linked = how == "restarted"
    cell.plc.finish(3 if how == "restarted" else 0)
    cell.wait(11)
    cell.plc.is_linked = True
    cell.wait(3)
    assert cell.outcome == IN_DOUBT and cell.home.sent == []


def test_a_plc_in_stop_leaves_service_within_seconds_and_comes_back(cell_with):
    cell = cell_with(WATCHED_PRESS)
    assert cell.status.state == RobotState.AVAILABLE
    cell.plc.is_in_run = False
    cell.wait(3.2)
    assert cell.status.state == RobotState.UNAVAILABLE and "in STOP" in cell.status.detail
    since = len(cell.said)
    cell.restart()
    assert RobotState.AVAILABLE not in {each.state for each in cell.said[since:]}
    cell.plc.is_in_run = True
    cell.wait(0.2)
    assert cell.status.state == RobotState.AVAILABLE


def test_a_plc_that_stops_in_mid_job_leaves_it_in_doubt_and_cancelled(cell_with):
    cell = cell_with(WATCHED_PRESS)
    cell.send()
    cell.wait(60)
    assert cell.outcome == (CommandState.RUNNING, RobotState.AVAILABLE)
    cell.plc.is_in_run = False
    cell.wait(11)
    assert cell.status.command_state == CommandState.STOPPED and cell.plc.values.cancel == 1
    assert "no heartbeat" in cell.robot.doubt.reason


@pytest.mark.parametrize("how", ["answers 1", "not ready", "out of reach"])
def test_a_plc_that_will_not_take_a_job_is_a_refusal(cell_with, how):
    cell = cell_with(PRESS)
    cell.send()
    cell.plc.refuses, cell.plc.is_linked = how == "answers 1", how != "out of reach"
    cell.plc.set(ready=how != "not ready")
    cell.wait(0.5)
    assert cell.outcome == TURNED_AWAY and cell.plc.started == []


def test_a_job_that_a_plc_has_tried_and_not_done_has_failed(cell_with):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(1)
    cell.plc.finish(1)
    cell.wait(0.3)
    assert cell.outcome == (CommandState.FAILED, RobotState.AVAILABLE)


def test_a_plc_stays_in_service_while_its_last_cycle_s_signals_drop(cell_with):
    cell = cell_with(PRESS)
    cell.send()
    cell.wait(1)
    since = len(cell.said)
    cell.plc.set(ready=False)
    cell.plc.finish(0)
    cell.wait(0.3)
    cell.send()
    cell.wait(0.3)
    cell.plc.set(ready=True)
    cell.wait(0.5)
    assert cell.plc.started == [1, 2]
    assert {each.state for each in cell.said[since:]} == {RobotState.AVAILABLE}


def test_a_plc_that_restarts_after_the_inputs_were_written_gets_no_request(cell_with):
    cell = cell_with(PRESS)
    cell.plc.set(request=7, accepted=7, finished=7)
    cell.wait(0.1)
    cell.send()
    cell.wait(0.1)
    cell.plc.set(request=0, accepted=0, finished=0)
    cell.wait(0.3)
    assert cell.outcome == TURNED_AWAY and "lost the inputs" in cell.status.detail
    assert cell.plc.started == []
