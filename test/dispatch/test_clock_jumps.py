"""A clock that is set, or that leaps."""

import pytest
from dispatch_rig import Rig, op, task


@pytest.mark.parametrize("by_ms, noticed", [(10**7, True), (-(10**7), True), (-(10**7), False)])
def test_after_a_jump_of_the_clock_nothing_hangs_or_repeats(by_ms, noticed):
    rig = Rig()
    rig.set_clock(10**7, noticed=True)
    rig.submit(task("t", op("x"), op("y", after={"x": 5000}), op("z", 3, robots=0, after=["y"])))
    for _ in range(3):
        rig.run(3).set_clock(by_ms // 3, noticed=noticed)
    rig.finish(within=7)
    assert [len(rig.sent(name)) for name in "xy"] == [1, 1]
    assert rig.warnings("silent") == []


def test_a_leap_that_nobody_announces_times_nobody_out():
    rig = Rig(task("t", op("x", 5))).run(1)
    rig.set_clock(10**7, noticed=False)
    assert rig.finish().warnings("silent") == []
