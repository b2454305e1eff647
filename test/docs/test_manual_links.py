"""Every link into the manual, and every link in it, leads somewhere."""

import re

import pytest
from manual import DOCS, GUIDES, REFERENCE, ROOT, anchors, links, name_of

PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
# Files that are installed on users' machines name these pages, so the paths must stay.
RELEASED = ("adapter", "benchmarks", "faults", "gazebo", "history", "install", "security")
SOURCES = ("action", "config", "examples", "launch", "msg", "rulega_ros", "schemas", "srv")
SUFFIXES = (".action", ".js", ".json", ".msg", ".py", ".srv", ".st", ".xml", ".yaml")


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_each_link_has_its_file_and_its_heading(page):
    inner = (link for link in links(page) if "://" not in link)
    assert [link for link in inner if not leads_somewhere(link, page)] == []


def test_the_index_lists_every_page():
    listed = {DOCS / link.partition("#")[0] for link in links(DOCS / "README.md")}
    assert {*GUIDES, *REFERENCE, *DOCS.glob("concepts/*.md")} - listed == set()


def test_each_page_that_a_source_file_names_is_there():
    files = [path for name in SOURCES for path in (ROOT / name).rglob("*")]
    files = [ROOT / "Makefile", *(path for path in files if path.suffix in SUFFIXES)]
    named = {
        link for path in files for link in re.findall(r"docs/[\w/-]+\.md[#\w-]*", path.read_text())
    }
    assert named
    named.update(f"docs/{name}.md" for name in RELEASED)
    assert [link for link in named if not leads_somewhere(link, ROOT / "README.md")] == []
