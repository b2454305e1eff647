"""Small helpers for turning objects into records."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rulega_ros.dispatch.protocol import Grant


def pick(source: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def given(**values: Any) -> dict[str, Any]:
    """Those that are not empty. A key that a later format added is left out until it is used."""
    return {name: value for name, value in values.items() if value}


def grant_from(record: Any) -> Grant:
    return tuple((resource, tuple(units)) for resource, units in record)
