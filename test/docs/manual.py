"""Reads the manual's pages: their code blocks, tables, headings and links."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
GUIDES = sorted(DOCS.glob("how-to/*.md"))
REFERENCE = sorted(DOCS.glob("reference/*.md"))

_BLOCK = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```$", re.M | re.S)
_TABLE = re.compile(r"^(\|.*\|)\n\|[-|]+\|\n((?:\|.*\|\n)+)", re.M)


class Block(NamedTuple):
    language: str
    text: str


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    return [
        Block(language, re.sub(f"(?m)^{indent}", "", text))
        for indent, language, text in _BLOCK.findall(page.read_text())
    ]


@cache
def prose(page):
    return _BLOCK.sub("", page.read_text())


def tables(pages):
    for page in pages:
        for header, rows in _TABLE.findall(prose(page)):
            yield Table(_cells(header), [_cells(row) for row in rows.splitlines()])


def rows_under(title):
    """The rows of all the tables whose first column has this title."""
    found = (table for table in tables(REFERENCE + GUIDES) if table.header[0] == title)
    return [row for table in found for row in table.rows]


def names_under(title):
    return {name for row in rows_under(title) for name in code_in(row[0])}


def code_in(text):
    return re.findall("`([^`]+)`", text)


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub("`[^`\n]*`", "", prose(page)))


def anchors(page):
    """As GitHub makes them: a heading that is repeated gets a number."""
    seen = Counter()
    for heading in re.findall("(?m)^#+ (.*)", prose(page)):
        slug = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1


def _cells(row):
    return [cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]]
