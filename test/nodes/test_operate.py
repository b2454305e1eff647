"""The service ``operate``, and all that follows from a verb's one declaration."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import aiohttp
import pytest
from ros_rig import chain

from rulega_ros import srv
from rulega_ros.cli.main import main
from rulega_ros.dispatch.operator import desk
from rulega_ros.model.causes import Cause
from rulega_ros.msg import TaskStatus
from rulega_ros.nodes.client.connection import operator_node
from rulega_ros.nodes.dashboard.client import PlantClient
from rulega_ros.verbs.catalogue import VERBS
from rulega_ros.verbs.declaration import Argument, Route, Verb
from rulega_ros.verbs.kinds import Length, Text, Whole
from rulega_ros.views.dashboard import server
from rulega_ros.views.dashboard.access import Access

LID = "task: lid\noperations: [{id: fit, duration: 9}, {id: seal, duration: 9, after: [fit]}]\n"

RING_BELL = Verb(
    "ring_bell",
    "ring a robot's bell",
    arguments=(
        Argument("robot", Text()),
        Argument("times", Whole(1, 5), help="how often", default=1),
        Argument("gap", Length(), default="", noun="the gap"),
    ),
    routes=(Route("POST", "/v1/robots/{robot}/bell", "ringBell"),),
    examples="  rulega ring-bell left --times 2",
)


def ring_bell(at, robot, times, gap_ms):
    if robot not in at.live.robots:
        raise desk.Refusal(f"unknown robot {robot!r}", Cause.UNKNOWN)
    return f"{robot} rings {times} time(s), {gap_ms} ms apart"


@pytest.fixture
def bell():
    """A verb that the product lacks, added as a real one is: a declaration and a function."""
    VERBS[RING_BELL.name] = RING_BELL
    desk.verb("ring-bell")(ring_bell)
    yield
    del VERBS[RING_BELL.name], desk.VERBS[RING_BELL.name]


def operate(rig, verb, **arguments):
    return rig.call("operate", srv.Operate, verb=verb, arguments=json.dumps(arguments))


def beside(rig, function, *arguments):
    """Call a function that blocks, while the rig's scheduler runs."""
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(function, *arguments)
        rig.wait(outcome.done)
    return outcome.result()


def rulega(rig, *words):
    return beside(rig, main, [*words, "--namespace", rig.namespace, "--timeout", "60"])


def over_http(rig, *requests):
    """The status and the body of each answer of a real server in front of the rig's scheduler."""

    async def ask_all(client, listener):
        answers, address = [], f"http://127.0.0.1:{listener.getsockname()[1]}"
        async with (
            server.serving(client, listener, Access()),
            aiohttp.ClientSession(address, headers={"Authorization": "Bearer"}) as session,
        ):
            for method, path, body in requests:
                async with session.request(method, path, json=body) as response:
                    answers.append((response.status, await response.json()))
        return answers

    def serve():
        with (
            operator_node(namespace=rig.namespace) as node,
            PlantClient(node, timeout=60) as client,
            server.listen("127.0.0.1", 0) as listener,
        ):
            return asyncio.run(ask_all(client, listener))

    return beside(rig, serve)


def test_a_verb_that_is_declared_once_works_everywhere(rig, bell, capsys):
    rig.start()
    rung = "left rings 2 time(s), 60000 ms apart"
    assert operate(rig, "ring_bell", robot="left", times=2, gap="1min").message == rung
    assert operate(rig, "ring_bell", robot="left", times=6).invalid

    assert rulega(rig, "ring-bell", "left", "--times", "2", "--gap", "1min") == 0
    assert capsys.readouterr().out == f"{rung}\n"
    assert rulega(rig, "ring-bell", "left", "--gap", "soon") == 2
    assert "--gap 'soon'" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["ring-bell", "--help"])
    shown = capsys.readouterr().out
    assert "how often" in shown and RING_BELL.examples in shown

    route, button, too_many, nobody, description = over_http(
        rig,
        ("POST", "/v1/robots/left/bell", {"times": 2, "gap": 60}),
        ("POST", "/api/ring-bell?robot=left&times=2&gap=1min", None),
        ("POST", "/v1/robots/left/bell", {"times": 6}),
        ("POST", "/v1/robots/nobody/bell", None),
        ("GET", "/v1/openapi.json", None),
    )
    assert route == button == (200, {"success": True, "message": rung})
    assert (too_many[0], too_many[1]["reasons"]) == (422, ["times must be at most 5"])
    assert nobody[0] == 404
    operation = description[1]["paths"]["/v1/robots/{robot}/bell"]["post"]
    assert (operation["operationId"], operation["summary"]) == ("ringBell", "Ring a robot's bell")
    body = operation["requestBody"]["content"]["application/json"]["schema"]
    assert list(body["properties"]) == ["times", "gap"]
    assert body["properties"]["times"]["maximum"] == 5


def test_a_list_of_tasks_is_cancelled_by_one_request(rig):
    rig.start()
    rig.call("pause")
    assert operate(rig, "submit", text=LID, count=4).success
    answer = operate(rig, "cancel", tasks=["lid-1", "nobody", "lid-2", "lid-1"])
    assert not (answer.success or answer.invalid)
    assert [each["success"] for each in json.loads(answer.data)] == [True, False, True, True]
    (status, some), (all_status, _) = over_http(
        rig,
        ("POST", "/v1/cancel", {"tasks": ["lid-3", "nobody"]}),
        ("POST", "/v1/cancel", {"tasks": ["lid-3", "lid-4"], "keep": True}),
    )
    assert (status, all_status) == (409, 200)
    assert [each["cause"] for each in some["answers"]] == ["", "unknown"]
    for number in range(1, 5):
        rig.wait_for(f"lid-{number}", TaskStatus.CANCELED)


def test_a_wrong_request_is_told_from_a_refusal_and_a_refusal_has_its_cause(rig):
    rig.start()
    for verb, arguments, words in (
        ("dance", "", "the verbs are: submit, cancel"),
        ("cancel", "[]", "cancel: arguments must be a JSON object with tasks, keep"),
        ("cancel", "{", "cancel: arguments is not JSON"),
        ("cancel", '{"tasks": [1]}', "tasks has an item that must be of the type string"),
        ("cancel", '{"tasks": ["\\u0000"]}', "the task id is not plain text"),
        ("pause", '{"now": true}', "unknown field 'now'"),
    ):
        answer = rig.call("operate", srv.Operate, verb=verb, arguments=arguments)
        assert answer.invalid and not answer.success and words in answer.message
    rig.submit(chain("job", 1, duration=60))
    for verb, arguments, cause in (
        ("update", {"task": "job", "priority": 10**7}, "out_of_range"),
        ("update", {"task": "job", "due": "2999-01-01 06:00"}, "out_of_range"),
        ("update", {"task": "(max_seconds)", "due": 1}, "unknown"),
        ("set_resource", {"resource": "zone", "units": 2}, ""),
    ):
        answer = operate(rig, verb, **arguments)
        assert not (answer.success or answer.invalid)
        assert [each["cause"] for each in json.loads(answer.data)] == [cause]


def test_a_date_and_time_is_taken_wherever_a_time_of_day_is(rig, capsys):
    rig.start()
    rig.submit(chain("job", 1, duration=60))
    day = date.today() + timedelta(days=5)
    typed, shown = f"{day}T06:00", f"{day} 06:00"
    assert rulega(rig, "update", "job", "--due", typed) == 0
    assert rulega(rig, "set-robot", "left", "out", "--at", typed) == 0
    answers = over_http(
        rig,
        ("PATCH", "/v1/tasks/job", {"due": typed}),
        ("PUT", "/v1/robots/left", {"in_service": False, "at": typed}),
        ("POST", f"/api/update?task=job&priority=0&due={typed}", None),
        ("POST", f"/api/set-robot?robot=left&in_service=out&at={typed}&for=", None),
    )
    messages = [
        *capsys.readouterr().out.splitlines(),
        *(body["message"] for _, body in answers),
        rig.call("update_task", srv.UpdateTask, task_id="job", due=typed).message,
        rig.call("set_robot", srv.SetRobot, name="left", at=typed).message,
    ]
    assert [message[-len(shown) :] for message in messages] == [shown] * 8


def test_the_services_of_one_verb_each_still_answer(rig):
    rig.start()
    job = {"task_id": "job", "operation_id": "o0"}
    assert "paused" in rig.call("set_paused", srv.SetPaused, paused=True).message
    rig.submit(chain("job", 1))
    for name, kind, fields, success, words in (
        ("limit_resource", srv.LimitResource, {"name": "zone", "units": 0}, True, "0 of"),
        ("set_unit", srv.SetUnit, {"name": "zone", "in_service": True}, True, "zone 0 is in"),
        ("set_robot", srv.SetRobot, {"name": "left", "duration": 60.0}, True, "for 1 min"),
        ("update_task", srv.UpdateTask, {"task_id": "job", "due": "soon"}, False, "'soon'"),
        (
            "settle_operation",
            srv.SettleOperation,
            {**job, "resolution": 1},
            False,
            "nothing to resolve",
        ),
        ("relocate_part", srv.RelocatePart, {**job, "place": "left"}, False, "no part to move"),
        ("reload_cell", srv.ReloadCell, {}, True, "cell file"),
        ("stop_task", srv.StopTask, {"task_id": "job", "keep": True}, True, "is cancelled"),
        ("set_paused", srv.SetPaused, {"paused": False}, True, "resumed"),
    ):
        answer = rig.call(name, kind, **fields)
        assert answer.success == success and words in answer.message, (name, answer.message)


def test_copies_are_numbered_safe_to_repeat_and_end_at_the_first_refusal(rig, capsys):
    rig.start(max_operations=600)
    rig.call("pause")
    (file := rig.folder / "lid.yaml").write_text(LID)
    assert rig.call("submit_task", text=LID.replace("lid", "lid-2")).success
    assert rulega(rig, "submit", str(file), "--count", "310") == 2
    printed = capsys.readouterr()
    expected = [f"task 'lid-{number}' is accepted" for number in range(1, 301)]
    expected[1] = "task 'lid-2' was accepted before, and runs only once"
    assert printed.out.splitlines() == expected
    assert "'lid-301' has 2 operations and 600 are open" in printed.err
    assert "the remaining 9 task(s) after 'lid-301' were not sent" in printed.err
    # A copy is the same task as its text sent alone under that id.
    assert "only once" in operate(rig, "submit", text=LID, id="lid-300").message


def test_a_copy_whose_number_makes_its_id_too_long_is_refused(rig):
    rig.start(max_name_length=5)
    answers = json.loads(operate(rig, "submit", text=LID, id="lot", count=12).data)
    assert [each["success"] for each in answers] == [True] * 9 + [False]
    assert "has 6 characters; the limit is 5" in answers[-1]["message"]


def test_other_requests_are_served_amid_a_lot_and_a_stopping_scheduler_answers_it(rig):
    scheduler = rig.scheduler()
    rig.call("pause")
    client = rig.node.create_client(srv.Operate, "operate")
    rig.wait(client.service_is_ready)
    arguments = json.dumps({"text": LID, "count": 5000})
    lot = client.call_async(srv.Operate.Request(verb="submit", arguments=arguments))
    rig.wait(lambda: rig.call("get_task", srv.GetTask, task_id="lid-1").status.state)
    scheduler.trigger_deactivate()
    scheduler.trigger_cleanup()
    rig.wait(lot.done)
    *accepted, last = json.loads(lot.result().data)
    assert accepted and all(each["success"] for each in accepted)
    assert "the scheduler is stopping" in last["message"]
