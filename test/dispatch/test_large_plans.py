"""With much open work, plans are renewed off the dispatcher's thread."""

from dispatch_rig import Rig, op, task

from rulega_ros.dispatch.replanning.renewal import Renewal


def test_the_old_plan_is_followed_until_a_large_arrival_is_planned():
    chain = (op(f"s{n}", 1, after=[f"s{n - 1}"] if n else [], on=["a"]) for n in range(4))
    rig = Rig(task("steps", *chain), search_time=0).run(0.5)
    offer, held = rig.host._offer, []
    rig.host._offer = held.append
    rig.submit(task("large", *(op(f"o{n}", 0.1) for n in range(400))))
    rig.run(2)
    assert [type(each) for each in held] == [Renewal]
    assert rig.sent("s2") and rig.reports["large"].reason == "waits to be planned"
    rig.host._offer = offer
    offer(held[0])
    rig.finish()
    assert len(rig.done) == 404 and all(len(rig.sent(f"s{n}")) == 1 for n in range(4))
