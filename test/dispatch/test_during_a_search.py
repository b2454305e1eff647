"""What happens in the cell while a search or a re-plan is under way."""

from dataclasses import replace

from dispatch_rig import ZONE, Rig, op, task


def test_fifty_tasks_arrive_during_a_search():
    rig = Rig(task("t", *(op(f"o{n}", 3 + n % 4) for n in range(9))), first_search_time=1).run(1)
    for number in range(50):
        assert rig.submit(task(f"n{number}", op("x", 1 + number % 3))).success
        rig.run(0.01)
    assert len(rig.finish().done) == 59


def test_a_plan_that_went_stale_during_its_search_repeats_nothing():
    work = task(
        "t", *(op(f"o{n}", 0.3 + 0.1 * (n * n % 7), uses=ZONE if n % 3 else {}) for n in range(12))
    )
    rig = Rig(task("first", op("x", 0.4)), first_search_time=1).run(0.1)
    rig.submit(work)
    rig.finish()
    assert all(len(rig.sent(each.id)) == 1 for each in work.operations)


def test_a_re_plan_frees_nothing_early():
    def crossing(name, held, used):
        return task(name, op("x"), op("y", after=["x"], uses={used: 1}), holds={held: 1})

    rig = Rig(crossing("t", "fixture", "zone"), crossing("u", "zone", "fixture")).run(1)
    rig.submit(replace(crossing("rush", "zone", "fixture"), priority=5))
    rig.robots["b"].fault(1500)
    assert len(rig.finish().done) == 6


def test_dispatch_goes_on_during_a_long_search():
    rig = Rig(task("first", op("x", 1)), search_time=60, first_search_time=60).run(0.5)
    rig.submit(task("t", *(op(f"o{n}", 1 + n % 3) for n in range(8))))
    assert len(rig.finish(within=20).done) == 9
