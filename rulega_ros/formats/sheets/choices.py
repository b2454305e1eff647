"""What a user says of a sheet. It overrides every guess."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from rulega_ros.formats.spelling import fold, nearest
from rulega_ros.formats.text import quote
from rulega_ros.model.errors import InputError

TIME_UNITS = ("ms", "s", "min", "h", "d")
ROLES = (
    *("id", "duration", "predecessors", "successors", "job", "machine", "step", "level"),
    *("operator", "setup", "wait", "quantity", "takes", "gives"),
    *("robots", "skill", "tool", "resources", "repeatable", "payload", "unit"),
    *("at", "from", "to", "within", "one_robot", "span_first", "span_last", "span_holds"),
    *("span_shared", "ignore"),
)
_OF_SEVERAL_COLUMNS = frozenset(("ignore", "setup", "wait"))


@dataclass(frozen=True, kw_only=True)
class Choices:
    sheet: str = ""
    unit: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    """Roles and headers. ``duration:left`` is one robot's times, and no header means no column."""
    pairs: str | None = None
    """The sheet with the precedences as pairs; empty for none."""
    week: int = 0
    """How many days a week has; 0 if that is not said."""

    @classmethod
    def of(
        cls,
        sheet: str | None = None,
        unit: str | None = None,
        columns: Mapping[str, str | Iterable[str]] | Iterable[str] | None = None,
        pairs: str | None = None,
        week: int | None = None,
    ) -> Choices:
        """``columns`` may be as typed: ``ROLE=HEADER``."""
        if unit and unit not in TIME_UNITS:
            raise InputError(f"the unit is {quote(unit)}; it must be {', '.join(TIME_UNITS)}")
        if week is not None and week not in range(1, 8):
            raise InputError(f"a week has 1 to 7 days, and not {week!r:.60}")
        if isinstance(columns, Mapping):
            columns = [
                f"{role}={header}"
                for role, given in columns.items()
                for header in ([given] if isinstance(given, str) else given)
            ]
        named = tuple(map(_role_and_header, columns or ()))
        return cls(sheet=sheet or "", unit=unit or "", columns=named, pairs=pairs, week=week or 0)

    def naming(self, columns: Mapping[str, str]) -> Choices:
        """With these headers, by role, in place of what was said of either before."""
        roles, titles = columns.keys() - _OF_SEVERAL_COLUMNS, set(columns.values()) - {""}
        kept = (each for each in self.columns if each[0] not in roles and each[1] not in titles)
        return replace(self, columns=(*kept, *columns.items()))

    def flags(self) -> list[str]:
        """The words of a command line that say the same."""
        said = {"--sheet": self.sheet, "--unit": self.unit, "--week": str(self.week or "")}
        pairs = [(flag, value) for flag, value in said.items() if value]
        pairs += (("--column", f"{role}={title}") for role, title in self.columns)
        pairs += [] if self.pairs is None else [("--pairs", self.pairs)]
        return [
            word
            for flag, value in pairs
            for word in ([f"{flag}={value}"] if value.startswith("-") else [flag, value])
        ]


def _role_and_header(text: str) -> tuple[str, str]:
    typed, equals, header = text.partition("=")
    role, colon, robot = typed.partition(":")
    if not equals:
        raise InputError(f"the column {quote(text)} must be ROLE=HEADER, as in id=Step")
    if (role := fold(role)) not in ROLES or (colon and (role != "duration" or not robot.strip())):
        meant = nearest(role, ROLES)
        hint = f"did you mean {meant!r}?" if meant else f"the roles are {', '.join(ROLES)}"
        raise InputError(f"unknown role {quote(typed)} for a column ({hint})")
    return role + colon + robot.strip(), header.strip()
