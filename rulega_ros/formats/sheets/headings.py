"""What a spreadsheet's headers mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from rulega_ros.formats.numbers import DAYS, UNITS, WEEKS
from rulega_ros.formats.spelling import nearest

_HEADERS = {  # Each meaning's headers, the surest first.
    "id": "id, operation id, op id, step id, task id, activity id, part id, item id, operation no,"
    " op no, step no, task no, activity no, operation, op, step, activity, task, element, job,"
    " no, item no, item, pos, position, seq, code, operation name, task name, activity name,"
    " step name, name, part, part name, part no, component, vorgang, teil, tache, tarea",
    "duration": "duration, dur, dauer, duree, duracion, durata, time, zeit, temps, tiempo",
    "predecessors": "predecessor, after, pred, depends on, depend, dependency, dependencies,"
    " prerequisite,"
    " preceded by, precedence, previous, follow, comes after, must follow, blocked by, require,"
    " that must precede, which must precede, preceding, prior, must be done first,"
    " vorganger, predecesseur, predecesora, predecessori",
    "successors": "successor, before, followed by, follower, precede, next, nachfolger, successeur",
    "robots": "robots, no of robots, no robots, robot count, robots needed, robots required, robot",
    "skill": "skill, required skill, skill required, capability",
    "tool": "tool, required tool, tool required, tooling, end effector, werkzeug, outil",
    "resources": "uses, resource, resource name, resources used, shared resource",
    "repeatable": "repeatable",
    "payload": "payload",
    "unit": "unit, time unit, duration unit, unit of measure, unit of time, uom, einheit",
    "quantity": "qty, quantity, count, pcs, menge, anzahl, lot size, batch size, order quantity,"
    " order qty",
    "wait": "wait, lag, delay, wait time, waiting time, lag time, wait after, wait before",
    "level": "outline level, outline no, outline, wbs, wbs code, wbs no, indent level",
    "at": "at place, done at",
    "from": "from place, carry from",
    "to": "to place, carry to",
    "within": "within",
    "one_robot": "one robot",
    "span_first": "span first",
    "span_last": "span last",
    "span_holds": "span holds",
    "span_shared": "span shared",
    "remark": "note, comment, remark, description",
}
_MEANINGS = {
    header.strip(): (meaning, rank)
    for meaning, headers in _HEADERS.items()
    for rank, header in enumerate(headers.split(","))
}
_IF_IT_FITS = {
    "job": "job, job id, job no, job name, work order, order no, order id, order, product,"
    " product id, part no, part id, part, item, lot, batch, auftrag",
    "machine": "machine, machine id, machine no, machine name, work center, work centre,"
    " workcenter, workcentre, equipment, maschine, arbeitsplatz, eligible machines, resource,"
    " workstation, station",
    "step": "position, pos, seq, sequence, seq no, sequence no, step no, op no, operation no, step,"
    " order, operation order, operation index, op index, op id, operation id, op, operation, stage",
    "operator": "operator, operator id, operator name, worker, worker id, worker name, employee",
    "level": "level, indent",
    "at": "at, place, location, station",
    "from": "from, origin, source",
    "to": "to, destination",
}
"""Headers that have a role only if the rest of the table bears it out."""
_LOOSE_RANK = 100
_SURE_DURATIONS = 6
_SPELT_OUT = (
    *("duration", "predecessors", "successors", "dependencies", "depends on", "after"),
    *("robots", "skill", "tool", "resources", "repeatable", "payload"),
)
_NOT_THE_DURATION = re.compile(
    r"\b(start|end|finish|due|release|lead|set ?up|change\w*|idle|slack|total|cum\w*|takt|max\w*"
    r"|min\w*|cur(e|ing)|cool\w*|dry\w*|wait\w*|date|stamp|created|modified|travel)\b"
)
_SETUP = re.compile(r"\b(set ?up|change ?over|rust)(time|zeit)?\b")
_WAIT = re.compile(
    r"\b(wait\w*|lag|delay|queue|move|transport|transfer|cur(e|ing)|cooling|drying)\b"
)
_OTHER_TIME = re.compile(
    r"\b(start|end|finish|due|release|lead|idle|slack|total|cum\w*|takt|max\w*|actual|date|cost)\b"
)
_STEP = re.compile(r"\b(seq\w*|step|op|oper\w*ion|pos|position|stage|order)\b")
_RATE = re.compile(r"\b(pcs?|pieces|parts|units) (per )?(h|hr|hour|min|minute|day|shift)\b")
_CLOCK = re.compile(r"\b(?:hh?:mm(?::ss)?|mm?:ss|min:sec|h:min)\b")
_ASIDE = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_HARMLESS = {
    *("est", "estimate", "estimated", "planned", "nominal", "approx", "avg", "average", "mean"),
    *("per", "each", "unit", "part", "piece", "op", "operation", "required", "needed"),
}
_PADDING = {
    *("in", "id", "ids", "no", "immediate", "immediately", "direct", "s"),
    *("operation", "op", "step", "task", "operations", "tasks", "activity", "activities"),
}


@dataclass(frozen=True)
class Heading:
    """``rank`` is lower for a surer header."""

    meaning: str = ""
    rank: int = 0
    unit: str = ""
    """For a duration: a key of ``UNITS``, ``mm:ss``, ``h:mm``, or whatever else stood there."""
    singular: bool = False
    is_named: bool = False
    """By the user."""
    robot: str = ""
    """Whose durations they are, if not everyone's."""

    @property
    def is_guess(self) -> bool:
        return self.rank == _LOOSE_RANK


@lru_cache(maxsize=1024)
def heading(title: str) -> Heading:
    """The meaning of ``Predecessors``, ``op_no`` or ``Cycle time [min]``; empty if it has none."""
    if len(title) > 100:
        return Heading()
    if duration := _duration(_lowered(title)):
        return duration
    words = _main_words(title)
    if _known(words[:1]).meaning == "remark":
        return Heading("remark")
    if words[:1] == ["no"] and words[1:] == ["id"]:  # A header that is written as a comment.
        words = words[1:]
    if (found := _known(words)).meaning:
        return found
    bare = _known([word for word in words if word not in _PADDING and not word.isdigit()])
    if bare.meaning in ("predecessors", "successors"):
        return bare
    rest = [word for word in words if word not in (*UNITS, *_HARMLESS, "time", "duration")]
    if "wait" in (_known(rest).meaning, _known([w for w in words if w not in UNITS]).meaning):
        return Heading("wait")
    return Heading("setup" if _SETUP.fullmatch(" ".join(rest)) else "")


def fitting(titles: Sequence[str], role: str) -> list[int]:
    """The columns that may have this role, the likeliest first."""
    known = _IF_IT_FITS[role].split(", ")
    texts = list(map(_in_words, titles))
    return [column for each in known for column, text in enumerate(texts) if text == each]


def unit_of(title: str) -> str:
    """For a column that is known to have times, in any language. The unit may stand anywhere."""
    if (found := heading(title)).meaning == "duration":
        return found.unit
    text = _lowered(title[:100])
    asides, words = [" ".join(_words(aside)) for aside in _ASIDE.findall(text)], _words(text)
    if rate := _RATE.search(" ".join(words)):
        return rate[0]
    if words[:1] == ["min"] and _known(words[1:2]).meaning == "duration":
        del words[0]  # The least time.
    known = (*UNITS, *DAYS, *WEEKS, "tmu")
    named = (w for n, w in enumerate(words) if w in known and (w[1:] or 0 < n == len(words) - 1))
    units = [each for each in asides if each in UNITS] or list(dict.fromkeys(named))
    scale = re.findall(r"(?:per|/) ?(\d{2,})", text) if units else []
    return _clock_unit(text) or " per ".join([*units, *scale]) or next(iter(asides), "")


def is_of_time(title: str) -> bool:
    """Whether it gives a length of time, other than one that sums up or reports on the work."""
    text = _in_words(title)
    is_timed = unit_of(title) in UNITS.keys() - {"m"} or "time" in text or "zeit" in text
    return is_timed and not _OTHER_TIME.search(text)


def is_of_wait(title: str) -> bool:
    return heading(title).meaning == "wait" or bool(
        is_of_time(title) and _WAIT.search(_in_words(title))
    )


def is_of_step(title: str) -> bool:
    return bool(_STEP.search(_in_words(title))) and not is_of_time(title)


def is_per_piece(title: str) -> bool:
    return bool(re.search(r"\b(each|pcs?|piece|per (part|unit|item))\b", _in_words(title)))


def _in_words(title: str) -> str:
    return " ".join(_words(_lowered(title[:100])))


def _main_words(title: str) -> list[str]:
    return _words(_ASIDE.sub(" ", _lowered(title[:100])))


def robot_in(title: str, robots: Collection[str]) -> str:
    """The robot that a header such as ``Left time (s)`` names, or nothing."""

    def essence(text: str) -> list[str]:
        words = _main_words(text)
        timed = (*UNITS, "in", "on", "by", "for", "processing", "cycle")
        return [w for w in words if w not in timed and _known([w]).meaning != "duration"] or words

    named = [robot for robot in robots if essence(robot) == essence(title)]
    return named[0] if len(named) == 1 else ""


def misspelling_of(title: str) -> str:
    """The header that an unknown one nearly is, or nothing."""
    text = " ".join(word for word in _main_words(title) if word not in UNITS)
    alike = (each for each in _SPELT_OUT if each[0] == text[:1])
    return nearest(text, alike, cutoff=0.78).capitalize()


def unit_in(text: str) -> str:
    """The unit in a cell that holds nothing else, such as ``[min]``."""
    text = _lowered(text[:100])
    words = [word for word in _words(text) if word != "in"]
    return _clock_unit(text) or (words[0] if len(words) == 1 and words[0] in UNITS else "")


def _duration(text: str) -> Heading | None:
    clock = _clock_unit(text)
    text = _CLOCK.sub(" ", text).replace("(s)", " s ")
    asides = [word for aside in _ASIDE.findall(text) for word in _words(aside) if word != "in"]
    words = _words(_ASIDE.sub(" ", text))
    units = [word for word in asides if word in UNITS]
    if words and words[-1] in UNITS and (len(words) > 1 or len(words[0]) > 3):
        units.append(words.pop())
        words = words[:-1] if words[-1:] == ["in"] else words or ["time"]
    found = _known(words)
    timed = [index for index, word in enumerate(words) if _known([word]).meaning == "duration"]
    if found.meaning not in ("", "duration") or not timed:
        return None
    if _NOT_THE_DURATION.search(" ".join(words)):
        return None
    # What follows the word may be a unit that is not known here, so it is never dropped.
    others = [word for word in words[: timed[-1]] if word in (*UNITS, *DAYS[1:], *WEEKS, "tmu")]
    others += (word for word in (*words[timed[-1] + 1 :], *asides) if word not in _HARMLESS)
    unit = " ".join(dict.fromkeys([*others, *units])) or clock
    if not found.meaning:
        return Heading("duration", _LOOSE_RANK, unit)
    return Heading("duration", 0 if found.rank < _SURE_DURATIONS else 1, unit)


def _clock_unit(text: str) -> str:
    found = _CLOCK.search(text)
    if not found:
        return ""
    return "h:mm:ss" if found[0].count(":") == 2 else "h:mm" if found[0][0] == "h" else "mm:ss"


def _known(words: list[str]) -> Heading:
    text = " ".join(words)
    for form in (text, text.removesuffix("s")):
        if form in _MEANINGS:
            return Heading(*_MEANINGS[form], singular=form == "robot")
    return Heading()


def _lowered(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zA-Z])", " ", title)
    text = unicodedata.normalize("NFKD", spaced if _is_camel(title) else title).casefold()
    return "".join(each for each in text if not unicodedata.combining(each))


def _is_camel(title: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]?[a-z]+(?:[A-Z][a-z]+|ID)+", title))


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+|#", text)
    return ["no" if word in ("#", "nr", "num", "number") else word for word in words]
