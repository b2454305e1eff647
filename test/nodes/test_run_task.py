"""The run_task action, from an ordinary action client."""

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from ros_rig import ONE_ROBOT

from rulega_ros.action import RunTask
from rulega_ros.msg import TaskStatus
from rulega_ros.nodes.demo.robots import SimulatedRobots

TEXT = "task: job\noperations: [{id: a, duration: 1}, {id: b, duration: 1, after: [a]}]"


class Tree:
    def __init__(self, rig):
        self.rig, self.feedback = rig, []
        self.client = ActionClient(rig.node, RunTask, "run_task")
        rig.wait(self.client.server_is_ready)

    def settle(self, future):
        self.rig.wait(future.done)
        return future.result()

    def send(self, text=TEXT, task_id=""):
        goal = RunTask.Goal(text=text, task_id=task_id)
        hear = lambda message: self.feedback.append(message.feedback.status)  # noqa: E731
        return self.settle(self.client.send_goal_async(goal, hear))

    def outcome(self, goal):
        answer = self.settle(goal.get_result_async())
        return answer.status, answer.result.success, answer.result.message


def test_the_same_goal_follows_the_same_task_during_it_and_after(rig):
    (robot,) = rig.start(ONE_ROBOT, robots={"manual": True})
    tree = Tree(rig)
    goals = [tree.send(), tree.send()]
    for name in "ab":
        rig.wait(lambda name=name: robot.is_running and robot.command.operation_id == name)
        robot.end()
    goals.append(tree.send())
    succeeded = (GoalStatus.STATUS_SUCCEEDED, True, "task 'job' succeeded")
    assert [tree.outcome(goal) for goal in goals] == [succeeded] * 3
    assert [each.id for each in rig.record] == ["a", "b"]
    assert (TaskStatus.RUNNING, 1) in {(each.state, each.operations_done) for each in tree.feedback}
    status, success, message = tree.outcome(tree.send(TEXT.replace("1", "2")))
    assert (status, success, "is already used" in message) == (
        GoalStatus.STATUS_ABORTED,
        False,
        True,
    )
    assert "text:2" in tree.outcome(tree.send(TEXT.replace("[a]", "[c]"), "other"))[2]
    assert not tree.outcome(tree.send(""))[1]


def test_cancelling_the_goal_cancels_the_task_and_cleaning_up_ends_the_goal(rig):
    rig.set_cell(ONE_ROBOT)
    scheduler = rig.scheduler()
    (robot,) = rig.robots(manual=True)
    tree = Tree(rig)
    # So long a text is read in another process.
    goal, onlooker = tree.send(TEXT + " " * 5000, "mine"), tree.send(TEXT, "mine")
    rig.wait(lambda: robot.is_running)
    assert tree.settle(goal.cancel_goal_async()).goals_canceling
    assert tree.outcome(goal)[:2] == (GoalStatus.STATUS_CANCELED, False)
    assert tree.outcome(onlooker)[:2] == (GoalStatus.STATUS_ABORTED, False)
    rig.wait_for("mine", TaskStatus.CANCELED)
    goal = tree.send()
    rig.wait_for("job", TaskStatus.RUNNING)
    scheduler.trigger_deactivate()
    scheduler.trigger_cleanup()
    assert "send the same goal again" in tree.outcome(goal)[2]
    assert "not configured" in tree.outcome(tree.send())[2]


def test_a_scrapped_task_aborts_its_goal_and_says_so(rig):
    rig.set_cell(ONE_ROBOT)
    text = """{task: job, operations: [{id: look, duration: 0.02, outcomes: {good: 0, bad: 1}},
        {id: bin, duration: 0.02, when: {look: bad}, scraps: true}]}"""
    (rig.folder / "job.yaml").write_text(text)
    rig.scheduler()
    files = {"cell": str(rig.cell_file), "tasks": str(rig.folder / "job.yaml")}
    rig.add(SimulatedRobots(**rig.options(**files)))
    tree = Tree(rig)
    ending = tree.outcome(tree.send(text))
    assert ending == (GoalStatus.STATUS_ABORTED, False, "task 'job' failed: scrapped")
    rig.wait(lambda: tree.feedback and tree.feedback[-1].state == TaskStatus.FAILED)
    assert tree.feedback[-1].reason == "scrapped"
