"""What a frame of the dashboard costs in Chromium: ``python -m benchmarks.live.dashboard``.

The chart is dragged while a new plan arrives four times a second. The cost is the CPU time of the
page's main thread, so other load on the machine hardly shows. A small plan is the peer.
"""

from __future__ import annotations

import asyncio
import shutil
from dataclasses import replace
from typing import cast

from playwright.async_api import Page, async_playwright

from rulega_ros.model import snapshot as view
from rulega_ros.views.dashboard import server
from rulega_ros.views.dashboard.access import Access
from rulega_ros.views.dashboard.link import CellLink, Reading

_SIZES = (12, 1_000, 10_000)
_ROBOTS = ("a", "b", "c", "d")
_STEPS = 4
_SECONDS = 4
_DRAG = """async (seconds) => {
    const chart = document.getElementById("chart");
    const pen = chart.getContext("2d");
    let frames = 0;
    pen.clearRect = (...area) => {
        frames += 1;
        CanvasRenderingContext2D.prototype.clearRect.apply(pen, area);
    };
    for (const end = performance.now() + seconds * 1000; performance.now() < end; ) {
        const clientX = 600 + 50 * Math.sin(performance.now() / 300);
        chart.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY: 220, buttons: 1 }));
        await new Promise(requestAnimationFrame);
    }
    return frames;
}"""


class _RestlessCell:
    """Has a new plan whenever it is asked. Half of its operations use a zone."""

    namespace = "/"

    def __init__(self, size: int) -> None:
        operations = tuple(
            view.WorkReport(
                task_id=f"order-{number // _STEPS}",
                operation_id=f"step{number % _STEPS}",
                state=view.WorkState.PLANNED,
                start_ms=1000 * number,
                end_ms=1000 * number + 3500,
                robots=(_ROBOTS[number % len(_ROBOTS)],),
                uses=(("zone", 1),) * (number % 2),
            )
            for number in range(size)
        )
        tasks = tuple(
            view.TaskReport(task_id=name, state=view.TaskState.WAITING, operations_total=_STEPS)
            for name in dict.fromkeys(work.task_id for work in operations)
        )
        robots = tuple(view.RobotReport(name=r, state=view.Presence.AVAILABLE) for r in _ROBOTS)
        zone = view.ResourceReport(name="zone", capacity=2, in_service=2, in_use=0)
        self._snapshot = view.Snapshot(
            now_ms=0,
            revision=1,
            reason="started",
            finish_ms=0,
            lower_bound_ms=0,
            paused=False,
            halted="",
            operations=operations,
            tasks=tasks,
            robots=robots,
            resources=(zone,),
        )

    def read(self) -> Reading:
        return Reading(snapshot=replace(self._snapshot), connected=True, clock="simulated")

    def history(self, _: object) -> list[object]:
        return []


async def _milliseconds_a_frame(page: Page, button: str) -> float:
    session = await page.context.new_cdp_session(page)
    await session.send("Performance.enable", {"timeDomain": "threadTicks"})

    async def cpu_seconds() -> float:
        metrics = (await session.send("Performance.getMetrics"))["metrics"]
        return float(next(each["value"] for each in metrics if each["name"] == "TaskDuration"))

    await page.get_by_role("button", name=button, exact=True).click()
    await asyncio.sleep(1.5)
    before = await cpu_seconds()
    frames = int(await page.evaluate(_DRAG, _SECONDS))
    return 1000 * (await cpu_seconds() - before) / frames


async def _measure(chromium: str) -> None:
    print("| Operations | Follow, ms a frame | All, ms a frame |\n|---:|---:|---:|")
    async with async_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking"]
        browser = await playwright.chromium.launch(executable_path=chromium, args=flags)
        page = await browser.new_page(viewport={"width": 1360, "height": 860})
        for size in _SIZES:
            with server.listen("127.0.0.1", 0) as listener:
                async with server.serving(cast(CellLink, _RestlessCell(size)), listener, Access()):
                    await page.goto(server.page_address(listener))
                    costs = [await _milliseconds_a_frame(page, each) for each in ("Follow", "All")]
            print(f"| {size:,} | {costs[0]:.1f} | {costs[1]:.1f} |", flush=True)
        await browser.close()


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        raise SystemExit("Chromium is not installed")
    asyncio.run(_measure(chromium))


if __name__ == "__main__":
    main()
