"""Tasks that are not valid, or that come twice, by topic and by service."""

import pytest
from ros_rig import chain, operation, task

from rulega_ros.msg import ResourceUse, TaskStatus


@pytest.mark.parametrize("by_topic", [True, False])
def test_a_bad_task_is_refused_with_its_reason(rig, by_topic):
    rig.start()
    bad = {
        "a cycle": task("cycle", operation("a", 1, "b"), operation("b", 1, "a")),
        "unknown resource 'kiln'": task("kiln", operation("a", uses=[ResourceUse(name="kiln")])),
        "skill 'weld'": task("weld", operation("a", skill="weld")),
        "duration is nan": task("nan", operation("a", float("nan"))),
    }
    for words, message in bad.items():
        if by_topic:
            rig.publish(message)
        else:
            answer = rig.call("submit_task", task=message)
            assert not answer.success and words in answer.message
        assert words in rig.wait_for(message.id, TaskStatus.REFUSED).reason
    rig.submit(task("good", operation("instant", 0)))
    rig.finish("good")


def test_the_same_task_twice_runs_once(rig):
    rig.start()
    for _ in range(2):
        rig.publish(chain("job", 2))
    rig.finish("job")
    rig.submit(chain("job", 2))
    answer = rig.call("submit_task", task=chain("job", 3))
    assert not answer.success and "different content" in answer.message
    rig.idle(0.2)
    assert len(rig.record) == 2
