"""A dispatcher that is killed, or that starts without its journal."""

import pytest
from dispatch_rig import CHAIN, ZONE, Rig, op, task

from rulega_ros.dispatch.journal import Journal
from rulega_ros.model.snapshot import TaskState


@pytest.mark.parametrize("announced", [True, False])
@pytest.mark.parametrize("step", range(1, 16))
def test_a_kill_at_any_step_loses_and_repeats_nothing(step, announced):
    rig = Rig(CHAIN)
    keep, steps = rig.on_output, iter(range(1, 10_000))

    def die(output):
        if next(steps) == step:
            if not announced:
                output.commands.clear()
                output.tasks.clear()
            rig.host.kill()
            rig.agenda.after(2500, rig.host.start)
        keep(output)

    rig.on_output = die
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED
    assert [len(rig.sent(name)) for name in "xyz"] == [1, 1, 1]


def test_with_a_deleted_journal_nobody_is_sent_in_and_new_commands_are_obeyed():
    rig = Rig(task("t", op("x", 20, on="a", uses=ZONE))).run(1)
    rig.host.journal = Journal(":memory:", first_id=0)
    rig.restart().submit(task("u", op("y", on="b", uses=ZONE), op("z", on="a")))
    assert "which this scheduler has no record of" in rig.run(10).reports["u"].reason
    assert rig.run(15).reports["u"].state == TaskState.SUCCEEDED
    assert rig.done["u", "y"].start_ms == 20_000


def test_a_restart_during_a_command_that_the_journal_lacks_is_told_without_a_number():
    rig = Rig(task("t", op("x", 20, on="a", uses=ZONE))).run(1)
    rig.host.journal = Journal(":memory:", first_id=0)
    assert "a reports command " in rig.restart().run(1).snapshot().halted
    rig.robots["a"].reboot(0, 10_000)
    assert "a has restarted during a command, which" in rig.run(1).snapshot().halted


def test_a_new_journal_waits_to_hear_from_every_robot():
    rig = Rig().run(0.5)
    rig.robots["b"].fall_silent(60_000)
    rig.host.journal = Journal(":memory:", first_id=0)
    rig.restart().submit(task("t", op("x")))
    assert "waiting to hear from b" in rig.run(2).snapshot().halted
    assert rig.finish().done["t", "x"].start_ms > 3500
