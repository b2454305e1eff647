"""Finds what a table's operations are called."""

from __future__ import annotations

from rulega_ros.formats.sheets.layout import only_one
from rulega_ros.formats.sheets.table import Table


def find_ids(table: Table) -> None:
    """The ids are what the predecessors refer to: any one column, or else the rows' numbers."""
    known, texts = table.having("id") or table.unnamed(table.having("remark")), table.link_texts()
    if known and table.headings[known[0]].is_named:
        [column] = table.columns["id"] = only_one(table, "id", known)
        if texts and not any(
            map(table.links(row.at(column) for row in table.rows).all_known, texts)
        ):
            _number_rows(table, column, texts)
        return
    rows = [row for row in table.rows if table.cell(row, "duration")]

    def merit(column: int) -> tuple[int, bool, bool, int]:
        ids = [row.at(column) for row in rows if row.at(column)]
        links = table.links(filter(None, (row.at(column) for row in table.rows)))
        is_unique = len(set(ids)) == len(ids) > len(rows) // 2
        hits = sum(map(links.all_known, texts)) if is_unique or column in known else 0
        return hits, column in known, is_unique, -table.headings[column].rank

    sure = [column for column in known if table.headings[column].rank == 0]
    known = only_one(table, "id", sure) if sure and table.having("id") else known
    chosen = max(known[:8], key=merit, default=None) if table.is_open("id") else None
    hits = -1 if chosen is None else merit(chosen)[0]
    if 2 * hits < len(texts) and table.is_open("id"):
        read = {c for role, found in table.columns.items() if role != "level" for c in found}
        others = [c for c in table.unnamed(range(len(table.headings))) if c not in read]
        # A column of small numbers would fit by chance, where rows' numbers are meant.
        rival = max((c for c in others[:32] if merit(c)[2]), key=merit, default=None)
        if rival is not None and merit(rival)[0] == len(texts) > 0:
            chosen, hits = rival, len(texts)
    if (chosen is None or (texts and not hits)) and _number_rows(table, chosen, texts):
        return
    if chosen is None:
        answers = (table.answer(id=column) for column in table.unread()[:3])
        raise table.question("no ID column is recognised", *answers)
    table.columns["id"] = [chosen]
    if known != [chosen]:
        table.note(f"the column {table.title(chosen)} is used as the id")


def _number_rows(table: Table, names: int | None, texts: list[str]) -> bool:
    """Rows keep their names as ids, if they all have one of their own."""
    counted = [str(number) for number in range(1, len(table.rows) + 1)]
    named = [] if names is None else [row.at(names) for row in table.rows]
    if not all(map(table.links(counted).mentioned, texts)) or any(map(str.isdigit, named)):
        return False
    is_usable = all(named) and len(set(named)) == len(counted)
    ids = named if is_usable else counted
    table.made_ids = {row.line: name for row, name in zip(table.rows, ids, strict=True)}
    table.aliases = dict(zip(counted, ids, strict=True))
    table.columns |= {"id": [names]} if names is not None and is_usable else {}
    table.note("rows are identified by their numbers, and the first under the header is 1")
    return True
