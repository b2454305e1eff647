import json
import math
import random
from dataclasses import replace

import pytest
from rclpy.serialization import deserialize_message, serialize_message

from rulega_ros import msg
from rulega_ros.dispatch import protocol
from rulega_ros.dispatch.operator import resolving
from rulega_ros.model import snapshot
from rulega_ros.model.errors import InputError
from rulega_ros.model.task import Operation, Task
from rulega_ros.nodes import conversions, production
from rulega_ros.nodes.scheduler import encoding
from rulega_ros.sim.cases.plain import random_case
from rulega_ros.srv import ResolveOperation


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("seed", range(20))
def test_every_key_of_a_task_survives_the_wire(seed):
    for task in random_case(random.Random(seed), operations=8)[1]:
        first = replace(task.operations[0], payload='{"pose": [0.4, "ü"]}', repeatable=True)
        task = replace(task, operations=(first, *task.operations[1:]))
        assert (
            conversions.task_from_message(over_the_wire(conversions.task_to_message(task))) == task
        )


def test_a_field_at_its_default_is_not_given():
    message = msg.AssemblyTask(id="t", operations=[msg.Operation(id="a", duration=1.5)])
    expected = Task(id="t", operations=(Operation(id="a", duration_ms=1500),))
    assert conversions.task_from_message(message) == expected


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duration": math.inf}, "duration is inf"),
        ({"duration": -1e-6}, "duration is negative"),
        ({"waits": [msg.Wait(operation="b", seconds=math.nan)]}, "a wait is nan"),
        ({"uses": [msg.ResourceUse(name="zone")] * 2}, "'zone' is repeated in uses"),
        ({"durations": [msg.RobotDuration(robot="left")] * 2}, "'left' is repeated in durations"),
        ({"duration": 1.0, "durations": [msg.RobotDuration(robot="left")]}, "it has both"),
    ],
)
def test_what_the_model_cannot_hold_is_refused_with_its_place(keys, words):
    message = msg.AssemblyTask(id="t", operations=[msg.Operation(id="a", **keys)])
    with pytest.raises(InputError, match=f"task 't', operation 'a': {words}"):
        conversions.task_from_message(message)


def test_a_command_and_a_status_survive_the_wire():
    command = protocol.Command(
        command_id=2**63 + 5,
        kind=protocol.CommandKind.EXECUTE,
        **{name: name for name in ("robot", "boot_id", "task_id", "operation_id", "skill", "tool")},
        start_ms=1_700_000_000_123,
        expires_ms=1_700_000_005_123,
        duration_ms=1500,
        partners=("right",),
        granted=(("fixture", (1, 0)),),
        payload="[1]",
    )
    sent = over_the_wire(conversions.command_to_message(command))
    assert conversions.command_from_message(sent) == command
    status = protocol.Status(
        robot="r", boot_id="b", state=1, command_id=7, command_state=2, tool="t", remaining_ms=5
    )
    sent = over_the_wire(conversions.status_to_message(status))
    assert conversions.status_from_message(sent) == status


@pytest.mark.parametrize("length", range(5))
def test_ros_reads_our_own_encoding_of_a_snapshot_at_every_alignment(length):
    name = "n" * length
    pairs = ((name, 2), ("zone", 1))
    work = snapshot.WorkReport(
        task_id="t",
        operation_id="é" + name,
        state=snapshot.WorkState.IN_DOUBT,
        start_ms=1001,
        end_ms=2002,
        robots=("a", "b"),
        uses=pairs,
        tool="driver",
        reason="why",
    )
    report = snapshot.TaskReport(
        task_id=name,
        state=snapshot.TaskState.RUNNING,
        priority=-3,
        due_ms=9,
        late=True,
        holds=pairs,
    )
    whole = snapshot.Snapshot(
        now_ms=5,
        revision=6,
        reason=name,
        finish_ms=7,
        lower_bound_ms=8,
        paused=True,
        halted="h",
        operations=(work, replace(work, operation_id="other", start_ms=2002, uses=())),
        tasks=(report,),
        robots=(snapshot.RobotReport(name=name, state=snapshot.Presence.SILENT, detail="d"),),
        resources=(
            snapshot.ResourceReport(
                name="zone", capacity=3, in_service=2, in_use=1, held_by=(name, "t")
            ),
        ),
    )
    sent = deserialize_message(encoding.encode_plan(whole), msg.Plan)
    assert conversions.snapshot_from_message(sent) == whole


@pytest.mark.parametrize("remaining", [math.nan, math.inf, -1.0])
def test_a_senseless_remaining_time_does_not_cost_the_result(remaining):
    message = msg.RobotStatus(command_state=msg.RobotStatus.SUCCEEDED, remaining=remaining)
    status = conversions.status_from_message(message)
    assert (status.command_state, status.remaining_ms) == (protocol.CommandState.SUCCEEDED, 0)


def test_times_and_texts_that_a_message_cannot_hold_are_made_to_fit():
    assert conversions.time_to_message(-5).sec == 0
    assert conversions.time_to_message(10**15).sec == 2**31 - 1
    report = snapshot.TaskReport(task_id="a\0b\ud800", state=snapshot.TaskState.REFUSED)
    sent = deserialize_message(encoding.encode_task_status(report), msg.TaskStatus)
    assert sent.task_id == r"a\0b\ud800"


@pytest.mark.parametrize(
    ("enum", "message"),
    [
        (protocol.RobotState, msg.RobotStatus),
        (protocol.CommandState, msg.RobotStatus),
        (protocol.CommandKind, msg.DispatchCommand),
        (snapshot.TaskState, msg.TaskStatus),
        (snapshot.WorkState, msg.PlannedOperation),
        (snapshot.Presence, msg.RobotSummary),
        (resolving.Resolution, ResolveOperation.Request),
    ],
)
def test_enums_have_the_values_of_the_messages_constants(enum, message):
    assert {each.name: getattr(message, each.name) for each in enum} == enum.__members__


def test_a_key_that_the_message_lacks_is_refused_and_not_dropped():
    task = Task(id="t", operations=(Operation(id="a", duration_ms=1, takes={"screws": 4}),))
    with pytest.raises(InputError, match="must be sent as text"):
        conversions.task_to_message(task)


def test_orders_stock_and_missing_outcomes_travel_beside_a_plan_that_released_clients_can_read():
    state, names = snapshot.TaskState.RUNNING, {"task_id": "t", "operation_id": "a", "reason": "?"}
    times = dict.fromkeys(("now_ms", "revision", "finish_ms", "lower_bound_ms"), 1)
    lists = dict.fromkeys(("operations", "tasks", "robots", "resources"), ())
    whole = snapshot.Snapshot(
        **times,
        **lists,
        reason="",
        paused=False,
        halted="",
        alarms=(
            snapshot.AlarmReport(kind="missed", ways=("late",), **names),
            snapshot.AlarmReport(kind="outcome", outcomes=("good", "bad"), **names),
        ),
        orders=(snapshot.OrderReport(order_id="ü", product="p", state=state, made=2, due_ms=9),),
        stock=(
            snapshot.StockReport(name="a", level=2**33, warning="soon", runs_out_ms=5),
            snapshot.StockReport(name="b", level=0, capacity=0, is_short=True),
        ),
        products=("p",),
    )
    plan = deserialize_message(encoding.encode_plan(whole), msg.Plan)
    (note,) = (json.loads(row.reason)["hitch"] for row in plan.operations)
    assert list(note) == ["task_id", "operation_id", "kind", "reason", "ways", "again"]
    beside = over_the_wire(production.production_to_message(whole))
    assert production.with_production(conversions.snapshot_from_message(plan), beside) == whole
