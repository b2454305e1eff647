"""Stock on the running dispatcher: takings, shortages, refills, buffers, and work in doubt."""

import json

import pytest
from dispatch_rig import Rig, cell_of, op, task, task_of

from rulega_ros.dispatch.journal import JournalError
from rulega_ros.dispatch.operator.resolving import Resolution
from rulega_ros.dispatch.protocol import CommandState
from rulega_ros.history.entries import StockOutEntry
from rulega_ros.model.snapshot import TaskState, WorkState
from rulega_ros.model.task import Span

BIN = cell_of("""
robots: {arm: {}}
stock: {screws: {level: 10, capacity: 100}}
products: {pump: {task: {operations: [{id: bolt, duration: 60, takes: {screws: 1}}]}}}
""")
FEEDER = cell_of("""
robots: {arm: {skills: [screw]}, operator: {skills: [refill]}}
stock: {screws: {level: 8, capacity: 16, refill: {duration: 5, skill: refill, payload: {bay: 2}}}}
products:
  pump: {task: {operations: [{id: bolt, duration: 4, skill: screw, takes: {screws: 4}}]}}
""")
BUFFER = cell_of("""
robots: {press: {skills: [press]}, winder: {skills: [wind]}}
stock: {rotors: {capacity: 3}}
products:
  pump: {task: {operations: [{id: fit, duration: 4, skill: press, takes: {rotors: 1}}]}}
  rotor:
    task: {operations: [{id: wind, duration: 3, skill: wind, gives: {rotors: 1}}]}
    keeps: {rotors: 2}
""")


def bolting(name, screws):
    return task(name, op("bolt", 4, takes={"screws": screws}))


def set_level(rig, name, level):
    assert rig.ask("set_stock", name, level).success
    rig.referee.stock.levels[name] = level
    return rig


def test_a_shortage_blocks_only_what_needs_it_and_says_what_is_missing():
    rig = Rig(bolting("big", 12), bolting("small", 3), task("free", op("wipe")), cell=BIN).run(60)
    assert {rig.reports[name].state for name in ("small", "free")} == {TaskState.SUCCEEDED}
    assert rig.reports["big"].state == TaskState.WAITING
    assert rig.reports["big"].reason == "bolt waits for 12 of screws (7 in stock)"
    assert rig.stock("screws").is_short
    assert set_level(rig, "screws", 20).finish().restart().stock("screws").level == 8


def test_a_shortage_is_announced_ahead():
    rig = Rig(cell=BIN)
    rig.order("lot", "pump", 1000)
    assert rig.run(1).stock("screws").warning == "screws will run out in 10 min"
    assert rig.run(700).warnings("screws") == [
        "screws will run out in 10 min",
        "screws ran out, and work waits for more",
    ]


@pytest.mark.parametrize(
    ("name", "level", "words"),
    [("screws", -1, "from 0 to 100"), ("screws", 101, "from 0 to 100"), ("nuts", 1, "has screws")],
)
def test_a_wrong_level_is_refused(name, level, words):
    answer = Rig(cell=BIN).ask("set_stock", name, level)
    assert not answer.success and words in answer.message


def test_a_failed_attempt_puts_its_taking_back():
    rig = Rig(bolting("t", 6), cell=BIN).run(2)
    assert rig.stock("screws").level == 4
    rig.robots["arm"].fault(5000)
    assert rig.run(1).stock("screws").level == 10
    assert rig.finish().stock("screws").level == 4


@pytest.mark.parametrize(
    ("resolution", "level"),
    [(Resolution.DONE, 4), (Resolution.DO_AGAIN, 10), (Resolution.ABANDON, 4)],
)
def test_stock_for_work_in_doubt_stays_claimed_until_an_operator_decides(resolution, level):
    rig = Rig(bolting("t", 6), cell=BIN).run(2)
    rig.robots["arm"].emergency_stop(1000)
    rig.submit(bolting("next", 6))
    assert rig.run(30).restart().run(5).stock("screws").level == 4 and len(rig.sent("bolt")) == 1
    assert rig.ask("pause").success and rig.ask("resolve", "t", "bolt", resolution).success
    assert rig.stock("screws").level == level


def test_back_names_the_stock_that_finished_work_will_take_a_second_time():
    steps = op("pick", 1, takes={"screws": 2}), op("place", 9, after=["pick"])
    rig = Rig(task("t", *steps, spans=(Span(one_robot=("pick", "place")),)), cell=BIN).run(3)
    rig.robots["arm"].emergency_stop(1000)
    answer = rig.run(5).ask("resolve", "t", "place", Resolution.GO_BACK)
    assert "take 2 of screws a second time" in answer.message


def test_a_refill_is_asked_for_before_the_robot_has_to_wait():
    rig = Rig(cell=FEEDER)
    rig.order("lot", "pump", 20)
    assert rig.finish().agenda.now == 20 * 4000
    assert rig.payloads("refill")[0] == {"bay": 2, "stock": "screws"}
    assert len(rig.refills) <= 6 and not rig.warnings("screws")


def test_an_answer_just_after_a_restart_does_not_make_a_cleared_robot_seem_astray():
    rig = Rig(bolting("t", 6), cell=BIN).run(2)
    rig.robots["arm"].emergency_stop(1000)
    assert rig.run(9.5).restart().ask("resolve", "t", "bolt", Resolution.ABANDON).success
    rig.referee.stock.give_up(("t", "bolt"))
    rig.referee.drop("t")
    assert not rig.run(5).snapshot().halted


def test_a_refill_goes_out_once_across_restarts():
    rig = Rig(bolting("t", 12), cell=FEEDER)
    for _ in range(6):
        rig.run(0.7).restart()
    assert (len(rig.finish().refills), rig.stock("screws").level) == (1, 4)
    assert not rig.warnings("screws")


def test_a_restart_needs_the_stock_that_an_open_task_has_used():
    work = task("t", op("bolt", 1, takes={"screws": 1}), op("wipe", 50, after=["bolt"]))
    rig = Rig(work, cell=BIN).run(3)
    rig.host.cell = cell_of("robots: {arm: {}}")
    with pytest.raises(JournalError, match="stock 'screws' is gone, and task 't' has used it"):
        rig.restart()


def test_a_stock_out_begins_only_when_work_waits_for_it():
    work = task("t", op("wipe", 20), op("bolt", after=["wipe"], takes={"screws": 12}))
    rig = Rig(cell=BIN)
    rig.host.keeps_history = True
    rig.restart().submit(work)
    set_level(rig.run(50), "screws", 12).finish()
    entries = [each for batch in rig.host.dispatcher.exchange_history(()) for each in batch.entries]
    (out,) = (each for each in entries if isinstance(each, StockOutEntry))
    assert (out.start_ms, out.end_ms) == (rig.done["t", "wipe"].end_ms, 50_000)


def test_the_level_that_a_refill_reports_is_believed():
    rig = Rig(bolting("t", 12), cell=FEEDER).run(1)
    protocol, detail = rig.robots["operator"].protocol, json.dumps({"values": {"level": 13}})
    protocol.finish(protocol.command_id, CommandState.SUCCEEDED, detail)
    rig.ask("pause")
    rig.host.hear(protocol.status(0))
    rig.host.dispatcher.step(rig.agenda.ros_now)
    assert rig.stock("screws").level == 13


def test_an_operator_can_name_a_refill_that_is_in_doubt():
    rig = Rig(bolting("t", 12), cell=FEEDER).run(1)
    rig.robots["operator"].emergency_stop(1000)
    (row,) = (each for each in rig.run(5).snapshot().operations if each.state == WorkState.IN_DOUBT)
    assert (row.task_id, row.operation_id) == ("screws-refill-2", "refill")
    assert rig.ask("resolve", row.task_id, "refill", Resolution.DONE).success
    assert rig.stock("screws").level == 16


def test_a_refill_that_is_out_of_retries_is_asked_for_anew_once_it_is_cancelled():
    rig = Rig(cell=FEEDER, max_retries=0)
    rig.floor.slips = lambda command: command.task_id == "screws-refill-2"
    assert rig.submit(bolting("t", 12)).success
    assert rig.run(20).cancel("screws-refill-2").success
    assert rig.finish().reports["t"].state == TaskState.SUCCEEDED


def test_a_refill_that_fails_after_a_reload_is_tried_again_as_the_new_file_says():
    text = "{robots: {arm: {}}, stock: {screws: {capacity: 16, refill: {duration: 5%s}}}}"
    rig = Rig(bolting("t", 12), cell=cell_of(text % "")).run(1)
    timed = cell_of(text % ", robots: 0")
    assert rig.ask("reload", timed).success
    rig.restate(timed)
    rig.floor.slips = lambda command: command.operation_id == "refill"
    assert len(rig.finish().sent("refill")) == 1


def test_a_product_keeps_its_buffer_up_unasked_and_makes_what_orders_need():
    rig = Rig(cell=BUFFER).run(60)
    assert (rig.stock("rotors").level, len(rig.sent("wind"))) == (2, 2)
    rig.order("lot", "pump", 10)
    rig.finish().run(60)
    assert rig.orders["lot"].expected_finish_ms == 60_000 + 10 * 4000
    assert (rig.stock("rotors").level, len(rig.sent("wind"))) == (2, 12)


@pytest.mark.parametrize("place", ["", ", at: feeder"])
def test_a_reload_may_change_a_refill_that_waits_for_its_retry(place):
    text = f"""
    robots: {{arm: {{at: feeder}}}}
    resources: {{door: 1}}
    stock: {{screws: {{capacity: 16, refill: {{duration: 5, uses: {{door: 1}}{place}}}}}}}
    """
    rig = Rig(cell=cell_of(text))
    rig.floor.slips = lambda command: True
    assert rig.submit(bolting("t", 12)).success and rig.run(1).ask("pause").success
    assert rig.run(10).ask("reload", cell_of(text.replace("door", "gate"))).success
    assert [each.task_id for each in rig.snapshot().tasks] == ["t"]


def test_a_restart_keeps_the_level_of_a_stock_that_nothing_has_touched():
    rig = Rig(cell=cell_of("{robots: {arm: {}}, stock: {shims: 25}}")).run(1)
    rig.host.cell = cell_of("{robots: {arm: {}}, stock: {shims: 3}}")
    assert rig.restart().run(1).stock("shims").level == 25


def test_work_waits_for_room_in_a_full_buffer():
    giver = task("t", op("extra", 1, gives={"rotors": 2}))
    rig = Rig(cell=BUFFER).run(60)
    rig.submit(giver)
    assert "rotors" in rig.run(60).reports["t"].reason and not rig.sent("extra")
    assert set_level(rig, "rotors", 1).finish().stock("rotors").level == 3


def test_a_buffer_with_too_little_to_take_and_no_room_to_give_is_reported():
    cell = cell_of("""
    robots: {arm: {}}
    stock: {rotors: {level: 2, capacity: 4}}
    products:
      rotor: {task: {operations: [{id: wind, duration: 3, gives: {rotors: 3}}]}, keeps: {rotors: 1}}
    """)
    rig = Rig(task("t", op("fit", takes={"rotors": 3})), cell=cell).run(10)
    assert rig.stock("rotors").is_short and rig.warnings("rotors")
    assert set_level(rig, "rotors", 1).finish().stock("rotors").level == 1


def test_work_that_lacks_what_work_in_doubt_would_give_waits_and_holds_up_nothing_else():
    cell = cell_of("""
    robots: {arm: {}, winder: {skills: [wind], dedicated: true}}
    stock: {rotors: {}}
    """)
    maker = task("maker", op("wind", 20, skill="wind", gives={"rotors": 1}))
    rig = Rig(maker, task("taker", op("fit", takes={"rotors": 1})), cell=cell).run(1)
    rig.robots["winder"].fall_silent(15_000)
    assert rig.run(5).submit(task("other", op("wipe"))).success
    assert rig.run(5).reports["taker"].reason == "fit waits for 1 of rotors (0 in stock)"
    assert rig.reports["other"].state == TaskState.SUCCEEDED
    rig.finish()


def test_a_task_is_refused_if_the_only_one_who_can_refill_has_full_hands_when_that_is_due():
    steps = (
        op("pick", skill="refill", takes={"screws": 9}),
        op("place", skill="refill", takes={"screws": 9}, after=["pick"]),
    )
    answer = Rig(cell=FEEDER).submit(task("t", *steps, spans=(Span(one_robot=("pick", "place")),)))
    assert not answer.success and "'place' needs operator" in answer.message


def test_a_way_that_could_never_keep_its_window_does_not_hide_a_shortage():
    steps = task_of("""
    operations:
      - {id: glue, duration: 1}
      - {id: bolt, after: [glue], ways: [{duration: 1, takes: {screws: 11}}, {duration: 60}]}
      - {id: close, duration: 1, after: [bolt], within: {glue: 10}}
    """)
    rig = Rig(steps, cell=BIN).run(5)
    assert rig.reports["t"].state == TaskState.WAITING
    assert rig.reports["t"].reason == "bolt waits for 11 of screws (10 in stock)"
    set_level(rig, "screws", 11).finish()


def test_the_last_screw_is_kept_for_the_part_that_the_only_refiller_holds():
    cell = cell_of("""
    robots: {arm: {skills: [screw]}, operator: {skills: [refill, tend]}}
    stock: {screws: {level: 1, capacity: 4, refill: {duration: 1, skill: refill}}}
    """)
    pick, bolt = (
        op("pick", 2, skill="tend"),
        op("bolt", 2, skill="tend", after=["pick"], takes={"screws": 1}),
    )
    rig = Rig(task("held", pick, bolt, spans=(Span(one_robot=("pick", "bolt")),)), cell=cell).run(3)
    rig.robots["operator"].fault(20_000)
    rig.run(1).submit(task("other", op("bolt", 1, skill="screw", takes={"screws": 1})))
    assert "all needed by other work" in rig.run(5).reports["other"].reason
    assert {each.state for each in rig.finish().reports.values()} == {TaskState.SUCCEEDED}


def test_a_task_whose_window_does_not_fit_the_levels_says_so_and_follows_a_new_level():
    work = task_of("""
    operations:
      - {id: take, duration: 1, takes: {rotors: 1}}
      - {id: wind, duration: 5, gives: {rotors: 2}}
      - {id: fit, duration: 1, after: [wind, take], within: {take: 2}}
    """)
    rig = Rig(work, cell=cell_of("robots: {arm: {}}\nstock: {rotors: {level: 1, capacity: 2}}"))
    assert "could be planned with other levels of rotors" in rig.run(1).reports["t"].reason
    assert set_level(rig, "rotors", 0).run(1).sent("wind")
