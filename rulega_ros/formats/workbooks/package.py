"""A zip of XML parts, as xlsx and ods files are, read within limits.

Their cells are read here and not by a library, because each that was tried would misread some
sheets in silence. python-calamine and openpyxl's streaming mode say nothing of struck-through text,
hidden rows or formulas with no result. odfpy and openpyxl's other mode have no bound on memory.
"""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.parsers import expat

from rulega_ros.formats.text import refusal
from rulega_ros.formats.workbooks.grid import MAX_CELLS, MAX_ROWS, Area, too_large
from rulega_ros.model.errors import InputError

MAX_UNPACKED_BYTES = 32 * 2**20
Attributes = dict[str, str]

_MAX_TAGS = 4 * MAX_CELLS
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError)


@contextmanager
def opened(data: bytes, name: str) -> Iterator[Package]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield Package(archive, name)
    except InputError:
        raise
    except (*_DAMAGE, LookupError, ValueError, TypeError, OverflowError) as error:
        raise refusal(
            name, f"the file is damaged, or is not a workbook ({str(error)[:200]})"
        ) from None


class Package:
    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.name, self.area, self._archive = name, Area(name), archive
        self._bytes = self._tags = 0

    def has(self, part: str) -> bool:
        return part in self._archive.namelist()

    def parse(self, part: str, **handlers: Callable[..., None]) -> None:
        size = self._archive.getinfo(part).file_size
        self._bytes += size
        if self._bytes > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
            raise refusal(
                self.name, f"the workbook is too large when it is unpacked; the limit is {limit}"
            )
        with self._archive.open(part) as file:
            content = file.read(size)
        self._tags += content.count(b"<")
        if self._tags > _MAX_TAGS or content.count(b"</c></row>") > MAX_ROWS:
            raise too_large(self.name)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.EntityDeclHandler = _refuse_entity
        for event, handler in handlers.items():
            setattr(parser, event, handler)
        parser.Parse(content, True)

    def elements(self, part: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            found.append((tag.rpartition(":")[2], attributes))
            if len(found) > MAX_CELLS:
                raise too_large(self.name)

        self.parse(part, StartElementHandler=start)
        return found


def _refuse_entity(*_: object) -> None:
    raise ValueError("it defines an XML entity")
