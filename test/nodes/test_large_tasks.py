"""A large task's text is read beside dispatch, not in its way."""

import os
import signal

import pytest
from ros_rig import ONE_ROBOT, chain

from rulega_ros.formats import task_to_text
from rulega_ros.nodes import task_reader, workers
from rulega_ros.nodes.conversions import task_from_message
from rulega_ros.srv import SubmitTask

LARGE = chain("large", 200, duration=60)
TEXT = task_to_text(task_from_message(LARGE))


@pytest.fixture
def frozen(rig, monkeypatch):
    """A cell at work, and a request whose reader stands still until it gets a signal."""
    started, start = [], workers.start_process

    def start_frozen(module):
        process = start(module)
        if module == task_reader.__name__:
            if not started:
                process.send_signal(signal.SIGSTOP)
            started.append(process)
        return process

    monkeypatch.setattr(workers, "start_process", start_frozen)
    rig.start(ONE_ROBOT)
    client = rig.node.create_client(SubmitTask, "submit_task")
    rig.wait(client.service_is_ready)
    answer = client.call_async(SubmitTask.Request(text=TEXT))
    return answer, rig.wait(lambda: started)[0].pid


def test_dispatch_goes_on_while_text_is_read(rig, frozen):
    answer, reader = frozen
    rig.submit(chain("small", 3))
    rig.finish("small")
    assert not answer.done()
    os.kill(reader, signal.SIGCONT)
    rig.wait(answer.done)
    assert (answer.result().success, answer.result().task_id) == (True, "large")
    assert "accepted before" in rig.call("submit_task", task=LARGE).message
    wrong = rig.call("submit_task", text=TEXT.replace("o198", "nowhere", 1))
    assert not wrong.success and wrong.message.startswith("text:") and "o198" in wrong.message


def test_a_reader_that_dies_costs_one_refusal(rig, frozen):
    answer, reader = frozen
    os.kill(reader, signal.SIGKILL)
    rig.wait(answer.done)
    assert not answer.result().success and "ended with status -9" in answer.result().message
    assert rig.call("submit_task", text=TEXT).success


def test_a_scheduler_that_stops_answers_and_leaves_no_reader(rig, frozen):
    answer, reader = frozen
    rig.nodes[1].trigger_shutdown()
    rig.wait(answer.done)
    assert not answer.result().success and "is stopping" in answer.result().message
    assert not os.path.exists(f"/proc/{reader}")


def test_short_text_with_aliases_is_not_taken_to_be_quick():
    assert task_reader.is_quick("operations: [{id: a, duration: 1}]")
    assert not task_reader.is_quick("operations: [&a {id: a, duration: 1}, *a]")
