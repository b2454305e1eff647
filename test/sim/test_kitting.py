"""The kitting example survives each upset that ARIAC names, with no operator."""

from dataclasses import replace

import pytest
from kitting_run import CELL, EXAMPLE, ORDERS, KittingRun, scenario

from rulega_ros.cli.main import main
from rulega_ros.formats import load_scenario
from rulega_ros.model.errors import InputError
from rulega_ros.model.order_forecast import ForecastOrder
from rulega_ros.model.scenario import Scenario, StockCorrection
from rulega_ros.model.snapshot import TaskState

FULL = {"motor_kit": 6, "sensor_kit": 4}


def survived(upsets, made=FULL):
    run = KittingRun(upsets)
    assert (run.made, run.result.trouble, run.violations, run.calls) == (made, "", [], [])
    return run


def test_a_faulty_part_is_replaced_and_so_is_a_hopeless_tray():
    run = survived(scenario("faulty-parts"))
    mended, hopeless = run.sent("motor_kit-2"), run.sent("sensor_kit-1")
    assert (mended["discard"], mended["add_motor"], mended["ship"]) == (1, 2, 1)
    assert (hopeless["discard"], hopeless["reject"], hopeless["ship"]) == (3, 1, 0)
    assert run.result.scrapped == 1 and run.sent("sensor_kit-5")["ship"] == 1
    assert (run.levels["motors"], run.levels["sensors"]) == (40 - 7, 40 - 8)


def test_a_flipped_part_is_turned_over_and_costs_no_stock():
    run = survived(scenario("flipped-parts"))
    assert [run.sent(kit)["turn_over"] for kit in ("motor_kit-1", "sensor_kit-2")] == [1, 2]
    assert (run.levels["motors"], run.levels["sensors"]) == (40 - 6, 40 - 4)


def test_a_dropped_part_is_cleared_away_and_another_is_fetched():
    run = survived(scenario("dropped-parts"))
    assert [run.sent(kit)["clear_away"] for kit in ("motor_kit-3", "sensor_kit-1")] == [1, 2]
    assert (run.levels["motors"], run.levels["sensors"]) == (40 - 7, 40 - 6)


@pytest.mark.parametrize("orders", [ORDERS, ORDERS[::-1]], ids=["motors first", "sensors first"])
def test_with_too_few_parts_only_the_kits_that_need_them_wait(orders):
    """They take no room on the table either, even where their order came first."""
    run = KittingRun(scenario("too-few-parts"), orders)
    assert (run.made, run.violations, run.calls) == ({"motor_kit": 6, "sensor_kit": 1}, [], [])
    assert "sensor_kit stops at 1 of 4: add_sensor waits for 1 of sensors" in run.result.trouble
    assert [each.name for each in run.snapshot.stock if each.is_short] == ["sensors"]
    waiting = [each.task_id for each in run.snapshot.tasks if each.state != TaskState.SUCCEEDED]
    assert waiting and not any(map(run.sent, waiting))


def test_the_waiting_kits_are_made_once_parts_come():
    short = scenario("too-few-parts")
    delivery = StockCorrection(at_ms=3_600_000, name="sensors", level=10)
    ends = survived(replace(short, stock=(*short.stock, delivery))).result.finishes_ms
    assert ends["motor_kit"] < delivery.at_ms < ends["sensor_kit"]


def test_a_rush_order_gets_the_next_trays():
    upsets = scenario("rush-order")
    run, (rush,) = survived(upsets, FULL | {"rush": 2}), upsets.orders
    later = (each for at_ms, each in run.commands if at_ms >= rush.at_ms)
    trays = [each.task_id for each in later if each.operation_id == "lay_tray"]
    assert sorted(trays[:2]) == ["rush-1", "rush-2"]
    assert min(run.result.finishes_ms, key=run.result.finishes_ms.get) == "rush"


def test_an_order_that_comes_to_an_idle_cell_is_waited_for():
    late = ForecastOrder("late", "motor_kit", 1, at_ms=7_200_000)
    assert survived(Scenario(orders=(late,)), FULL | {"late": 1}).result.makespan_ms > late.at_ms


def in_mid_operation(name):
    """The scenario, with its fault moved to just after its robot's second command."""
    upsets = scenario(name)
    (event,), calm = upsets.events, KittingRun(replace(upsets, events=()))
    starts = sorted({at for at, each in calm.commands if each.robot == event.robot})
    return replace(upsets, events=(replace(event, at_ms=starts[1] + 500),))


@pytest.mark.parametrize("name", ["robot-breakdown", "sensor-blackout"])
def test_the_gantry_takes_over_the_work_that_is_broken_off(name):
    survived(scenario(name))
    upsets = in_mid_operation(name)
    run, (event,) = survived(upsets), upsets.events
    broken = [each for at, each in run.commands if each.robot == event.robot and at < event.at_ms]
    meanwhile = [each for at, each in run.commands if 0 <= at - event.at_ms < event.duration_ms]
    assert event.robot not in {each.robot for each in meanwhile}
    assert (broken[-1].task_id, broken[-1].operation_id, "gantry") in {
        (each.task_id, each.operation_id, each.robot) for each in meanwhile
    }


def test_a_check_on_a_camera_that_falls_silent_waits_for_it_and_the_rest_goes_on():
    """Its kit is in doubt meanwhile, and settles itself when the camera is heard again."""
    dark = in_mid_operation("sensor-blackout")
    run = KittingRun(replace(dark, events=(replace(dark.events[0], kind="silent"),)))
    assert (run.made, run.violations) == (FULL, [])
    assert all("check is in doubt: camera" in each.reason for each in run.calls)
    assert any(each.operation_id == "ship" for at, each in run.commands if at < dark.end_ms)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("orders: [{at: 1, id: a, product: motorkit, count: 1}]", "did you mean 'motor_kit'"),
        ("orders: [{at: 1, id: a, product: motor_kit, count: 0}]", "must be from 1 to"),
        ("orders: [{at: 1, product: motor_kit, count: 1}]", "an order has no id"),
        ("orders: [&a {at: 1, id: a, product: motor_kit, count: 1}, *a]", "two orders have"),
        ("stock: [{at: 1, name: bolts, level: 1}]", "unknown stock 'bolts'"),
        ("stock: [{at: 1, name: motors, level: -1}]", "must be from 0 to"),
        ("stock: {motors: 1}", "stock must be a list"),
    ],
)
def test_a_mistake_in_a_scenario_is_named_with_its_line(tmp_path, line, words):
    (tmp_path / "upsets.yaml").write_text(f"duration_noise: 0\n{line}")
    with pytest.raises(InputError, match=f"upsets.yaml:2.*{words}"):
        load_scenario(tmp_path / "upsets.yaml", CELL)


def test_forecast_lists_a_scenarios_order_and_simulate_does_not_drop_it_unsaid(capsys):
    files = ["--cell", f"{EXAMPLE}/cell.yaml", "--scenario", f"{EXAMPLE}/scenarios/rush-order.yaml"]
    assert main(["forecast", *files, "--order", "motor_kit=1", "--runs", "1"]) == 0
    assert "rush" in capsys.readouterr().out
    assert main(["simulate", f"{EXAMPLE}/motor_kit.yaml", *files]) == 2
    assert "only `rulega forecast` uses" in capsys.readouterr().err
