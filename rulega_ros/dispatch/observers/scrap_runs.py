"""Warns of a product that is scrapped again and again, since its pieces are replaced for ever."""

from __future__ import annotations

from collections import Counter

from rulega_ros.dispatch.context import Context
from rulega_ros.dispatch.work.tasks import TaskEnded

_IN_A_ROW = 10


def watch_scrap(context: Context) -> None:
    runs = Counter[str]()

    def count(event: TaskEnded) -> None:
        product, cause = event.work.origin.product, event.work.scrap_cause
        if event.work.is_complete:
            del runs[product]
        elif product and cause:
            runs[product] += 1
            if runs[product] % _IN_A_ROW == 0:
                text = f"{runs[product]} pieces of {product} in a row are scrapped ({cause})"
                context.log.tell("warning", text)

    context.events.subscribe(TaskEnded, count)
