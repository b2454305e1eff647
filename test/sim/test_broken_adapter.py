"""The referee notices an adapter that does not keep its promises, from what its servers did."""

import pytest
from sabotage import is_noticed

from rulega_ros.adapter.actions import ActionServer
from rulega_ros.adapter.execution import Execution
from rulega_ros.adapter.handshake import Handshake
from rulega_ros.adapter.robot import AdaptedRobot
from rulega_ros.adapter.servers import Ending
from rulega_ros.adapter.services import WatchedServer
from rulega_ros.adapter.topics import PublishServer, Readiness
from rulega_ros.adapter.turns import Turns
from rulega_ros.dispatch.dispatcher import Dispatcher
from rulega_ros.formats.yaml.controllers.steps import FindingRules
from rulega_ros.sim.faults.draw import Kind

ACTION, SERVICE, PLC, PERSON, STEPS = (
    Kind("small", has_floor=False, adapter=each)
    for each in ("action", "service", "opcua", "manual", "steps")
)
BATCH, INSPECTOR = (
    Kind("small", has_floor=True, has_process=True, adapter=each, tester_batch=size)
    for each, size in (("service", 2), ("manual", 1))
)
UNSAFE = "begins again|is not clear of its last|above its capacity|its task is not open"
UNTRUE = "is reported done, and is not|too soon for its predecessor"


def mistake(patch, ending, mistaken):
    call_ended = Execution._call_ended

    def wrong(execution, told, detail):
        call_ended(execution, mistaken if told == ending else told, detail)

    patch.setattr(Execution, "_call_ended", wrong)


def recover_from_an_unknown_ending(patch):
    mistake(patch, Ending.UNKNOWN, Ending.STOPPED)


def take_an_unknown_ending_as_clear(patch):
    mistake(patch, Ending.UNKNOWN, Ending.FAILED)


def take_a_stop_as_clear(patch):
    mistake(patch, Ending.STOPPED, Ending.FAILED)


def take_a_refusal_as_done(patch):
    mistake(patch, Ending.REFUSED, Ending.SUCCEEDED)


def take_a_timeout_as_clear(patch):
    def give_up(execution, *, wait_until):
        execution._timed_out_after = 0
        execution.call.end(Ending.FAILED)

    patch.setattr(Execution, "_cancel_call", give_up)


def overlook_a_dead_server(patch):
    patch.setattr(WatchedServer, "_lose_all", lambda server, how: None)
    patch.setattr(Execution, "cancel", lambda execution: None)


def send_a_goal_again_after_a_restart(patch):
    def rejoin(server, call):
        server.prepare(call)()

    patch.setattr(ActionServer, "rejoin", rejoin)


def keep_no_result(patch):
    """The ledger then still has the call, so a person is shown their finished work again."""
    save = AdaptedRobot._save
    patch.setattr(
        AdaptedRobot, "_save", lambda robot, entry, **how: entry.result or save(robot, entry, **how)
    )


def leave_a_request_with_the_plc(patch):
    patch.setattr(Handshake, "_withdrawal", lambda handshake, reading: {})


def take_any_result_of_a_plc_as_done(patch):
    turn = Handshake.turn
    patch.setattr(Handshake, "turn", lambda it, reading: turn(it, reading._replace(result=0)))


def never_say_that_a_command_is_settled(patch):
    patch.setattr(Dispatcher, "is_settled", lambda dispatcher, command_id: False)


def take_an_answer_that_nobody_gave(patch):
    look = Execution.look

    def impatient(execution):
        if execution.step.kind == "manual":
            execution.call.end(Ending.SUCCEEDED)
        look(execution)

    patch.setattr(Execution, "look", impatient)


def forget_the_ledger(patch):
    patch.setattr(AdaptedRobot, "_take_over", lambda robot: None)


def begin_the_steps_anew_after_a_restart(patch):
    """Like a later step, the first then waits until the new adapter has found its server."""
    patch.setattr(Execution, "is_past_first_step", True)
    patch.setattr(Execution, "rejoin", lambda execution, *_, **__: execution.start(60))


def publish_again_after_a_restart(patch):
    patch.setattr(PublishServer, "rejoin", lambda server, call: server._link.publish(None))


def take_a_later_step_s_refusal_as_clear(patch):
    patch.setattr(Execution, "is_past_first_step", False)


def take_no_turns(patch):
    patch.setattr(Turns, "ahead_of", lambda turns, robot: "")


def give_up_the_turn_of_a_step_in_doubt(patch):
    note = Turns.note

    def forgetful(turns, robot, *, holds, is_waiting):
        is_in_doubt = turns._wakers[robot].__self__.doubt
        note(turns, robot, holds="" if is_in_doubt else holds, is_waiting=is_waiting)

    patch.setattr(Turns, "note", forgetful)


def overlook_a_stopped_program(patch):
    patch.setattr(Readiness, "why_not_ready", lambda readiness: "")


def give_a_batch_the_finding_of_its_first_member(patch):
    for_member = FindingRules.for_member
    patch.setattr(FindingRules, "for_member", lambda rules, place: for_member(rules, 0))


def forget_the_answers_before_the_last_step(patch):
    take_up = Execution._take_up

    def forgetful(execution, index):
        execution._results.clear()
        take_up(execution, index)

    patch.setattr(Execution, "_take_up", forgetful)


CASES = [
    (give_a_batch_the_finding_of_its_first_member, BATCH, "", "and has measured"),
    (forget_the_answers_before_the_last_step, INSPECTOR, "", "and has measured"),
    (take_no_turns, STEPS, "missed picks", "exclusive step that another robot is in"),
    (
        give_up_the_turn_of_a_step_in_doubt,
        STEPS,
        "(restarts|to servers), of the grip",
        "exclusive step",
    ),
    (overlook_a_stopped_program, STEPS, "stopped programs", "while it is not ready"),
    (begin_the_steps_anew_after_a_restart, STEPS, "kills between steps", "repeats the step grip"),
    (publish_again_after_a_restart, STEPS, "kills between steps", "repeats the step valve"),
    (take_a_later_step_s_refusal_as_clear, STEPS, "refused goals$", "last part in its hand"),
    (recover_from_an_unknown_ending, ACTION, "cut links", "has succeeded already"),
    (recover_from_an_unknown_ending, PLC, "cut links", "has succeeded already"),
    (take_an_unknown_ending_as_clear, SERVICE, "frozen servers", UNSAFE),
    (take_an_unknown_ending_as_clear, ACTION, "forgotten results|cut links", UNSAFE),
    (take_a_stop_as_clear, SERVICE, "halted machines", UNSAFE),
    (take_a_refusal_as_done, ACTION, "refused goals", UNTRUE),
    (take_a_refusal_as_done, PLC, "PLCs not ready", UNTRUE),
    (take_a_timeout_as_clear, ACTION, "hung machines", UNSAFE),
    (overlook_a_dead_server, SERVICE, "server restarts", "never finishes"),
    (send_a_goal_again_after_a_restart, ACTION, "adapter kills", UNSAFE),
    (keep_no_result, PERSON, "kills of adapter and scheduler", UNSAFE),
    (forget_the_ledger, PERSON, "adapter kills", UNSAFE),
    (leave_a_request_with_the_plc, PLC, "PLC stops", UNSAFE),
    (take_any_result_of_a_plc_as_done, PLC, "PLC restarts", f"{UNTRUE}|a robot still in it"),
    (never_say_that_a_command_is_settled, ACTION, "halted machines", "never finishes"),
    (take_an_answer_that_nobody_gave, PERSON, "people who step away", UNTRUE),
]


@pytest.mark.parametrize(
    ("break_it", "kind", "focus", "symptom"), CASES, ids=[case[0].__name__ for case in CASES]
)
def test_the_referee_notices(monkeypatch, break_it, kind, focus, symptom):
    break_it(monkeypatch)
    assert is_noticed(symptom, kind, focus)
