"""Words as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "x"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0"), False),
}


def fold(key: str) -> str:
    """One spelling for ``Tool change``, ``tool-change`` and ``tool_change``."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", key).strip().casefold())


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The known word that was probably meant, or nothing."""
    return next(iter(get_close_matches(word[:140], list(known), 1, cutoff)), "")


def truth(text: str) -> bool:
    word = fold(text).rstrip(".")
    if word not in _TRUTH:
        raise ValueError("must be true or false")
    return _TRUTH[word]
