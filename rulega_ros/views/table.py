"""One table for the terminal. Its cells are never read as markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from rulega_ros.model.values import escaped

_LONGEST_KEPT_NAME = 32
_MOST_RICH_ROWS = 400
"""rich lays out about a thousand rows a second, so longer tables are aligned here."""


def table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]
) -> Iterator[RenderableType]:
    """A header that begins ``>`` is of numbers. An empty column or table is left out."""
    columns = [
        (header.lstrip(">"), header.startswith(">"), list(map(escaped, cells)))
        for header, cells in zip(headers, zip(*rows, strict=True), strict=False)
        if any(cells)
    ]
    if not columns:
        return
    yield Text(title, "bold cyan")
    if len(columns[0][2]) > _MOST_RICH_ROWS:
        padded = [_padded([header, *cells], is_right) for header, is_right, cells in columns]
        yield "\n".join(map("   ".join, zip(*padded, strict=True)))
    else:
        drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for header, is_right, cells in columns:
            # In a narrow terminal the other columns fold first.
            is_kept = header == "Operation" and max(map(cell_len, cells)) <= _LONGEST_KEPT_NAME
            drawn.add_column(
                header, justify="right" if is_right else "left", overflow="fold", no_wrap=is_kept
            )
        for row in zip(*(cells for _, _, cells in columns), strict=True):
            drawn.add_row(
                *(Text(text, "red" if text.startswith("late by ") else "") for text in row)
            )
        yield drawn
    yield ""


def _padded(cells: list[str], is_right: bool) -> list[str]:
    width = max(map(cell_len, cells))
    gaps = ((text, " " * (width - cell_len(text))) for text in cells)
    return [gap + text if is_right else text + gap for text, gap in gaps]
