"""Orders, stock and missing outcomes on the page, in a real browser with a scripted cell."""
# ruff: noqa: F811

from dataclasses import replace

import pytest
from dashboard_browser import answered, confirm, expect, page, press, retype, tab  # noqa: F401
from dashboard_scenes import ScriptedCell, producing, served

MARKUP = '<img src=x onerror="document.title=1">&amp;'


@pytest.fixture
def cell(page):
    scripted = ScriptedCell()
    scripted.show(producing())
    with served(scripted) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#orders li")).to_have_count(1)
        yield scripted


def test_orders_stock_refills_and_batches_are_shown(page, cell):
    expect(page.locator("#orders li")).to_contain_text("50 of 200 made, 2 scrapped")
    expect(page.locator("#orders li")).to_contain_text("ends in 10 min 00 s, at 10:20")
    outlooks = ["Runs out in 12 min 00 s", "Refilled in 18 s"]
    expect(page.locator("#stock .chip")).to_have_text(outlooks)
    expect(page.locator("#concerns li").last).to_contain_text("screws run out")
    page.locator("#chart").scroll_into_view_if_needed()
    chart = page.locator("#chart").bounding_box()
    for lane, share, words in ((0, 0.82, "refill shims"), (1, 0.4, "A batch of lot7-1, lot7-2")):
        row = page.locator("#lanes li").nth(lane).bounding_box()
        page.mouse.move(chart["x"] + chart["width"] * share, row["y"] + row["height"] / 2)
        expect(page.locator("#tooltip")).to_contain_text(words)


def test_an_operator_orders_corrects_a_level_and_gives_an_outcome(page, cell):
    press(page, "Order…")
    page.select_option("#confirm-product", "valve")
    page.get_by_label("Order id").fill("undefined")  # It is an id like any other.
    page.fill("#confirm-count", "5")
    page.fill("[name=data]:not(fieldset)", "colour")
    confirm(page, "Order it")
    expect(page.locator("#confirm-error")).to_contain_text("is not KEY=VALUE")
    page.fill("[name=data]:not(fieldset)", "colour=red\nlot=007")
    confirm(page, "Order it")
    answered(page, "order undefined valve 5 {'colour': 'red', 'lot': '007'}")
    press(page, "Set the level…")
    page.fill("#confirm-level", "0")
    confirm(page, "Set the level")
    answered(page, "set_stock screws 0")
    press(page, "Give the outcome…")
    expect(page.locator("#confirm-outcome")).to_have_value("")
    page.select_option("#confirm-outcome", "good")
    confirm(page, "Give this outcome")
    answered(page, "set_outcome pump base good")


def test_a_change_sends_only_what_was_changed_and_a_cancel_finishes_begun_pieces(page, cell):
    press(page, "Change the order lot7")
    retype(page.locator("#confirm-count"), "250")
    confirm(page, "Change it")
    answered(page, "update lot7 250")
    press(page, "Cancel the order lot7")
    confirm(page, "Cancel the order")
    answered(page, "cancel lot7")
    press(page, "Cancel the order lot7")
    page.get_by_label("Stop them").check()
    confirm(page, "Cancel the order")
    answered(page, "cancel lot7 keep abort")


def test_the_question_of_an_outcome_is_withdrawn_when_the_link_is_lost(page, cell):
    press(page, "Give the outcome…")
    cell.reading = replace(cell.reading, connected=False)
    expect(page.locator("#confirm")).to_be_hidden()
    assert cell.asked == []


def test_names_stay_text_and_every_button_fits_on_a_phone(page, cell):
    cell.show(producing(order=MARKUP, product=MARKUP, stock=MARKUP))
    expect(page.locator("#orders b")).to_have_text(MARKUP)
    press(page, "Order…")
    expect(page.locator("#confirm-product option").nth(1)).to_have_text(MARKUP)
    assert page.locator("main img, dialog img").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    edges = page.locator("#production button").evaluate_all(
        "buttons => buttons.map((each) => each.getBoundingClientRect().right)"
    )
    assert len(edges) == 5 and max(edges) <= 360
