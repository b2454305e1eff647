"""Finds a routing's columns: the job, the step, the machine and its operator."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import groupby, pairwise, product
from unicodedata import normalize

from rulega_ros.formats.sheets.headings import is_of_step, is_of_time
from rulega_ros.formats.sheets.routing import STEP_NUMBER, filled_down, jobs_of, names_in
from rulega_ros.formats.sheets.table import SAMPLE_ROWS, Table
from rulega_ros.formats.text import quote, refusal

_MAY_BE_PLACES = ("resource", "workstation", "station")
_MOST_TRIED = 12
"""Columns, for a role that no header gives away."""
_NO_COLUMN = 10**6
"""Stands for the job of a routing that has only one."""
_NO, _PERHAPS, _SURELY = range(3)


def find_routing(table: Table, robots: Collection[str]) -> None:
    """The headers go first. Where they do not tell, the cells may."""
    is_linked = bool(table.link_texts())
    machines = table.columns.get("machine") or _called(table, "machine")
    if not machines and "operator" in table.columns:  # The work is done by hand.
        machines = table.columns["machine"] = table.columns.pop("operator")
    is_machine = bool(machines) and not _starts(table, machines[0], *_MAY_BE_PLACES)
    _find_job_by_header(table, is_shop=is_machine or (bool(machines) and not is_linked))
    if table.is_open("job") and not is_linked:
        _find_job_by_cells(table, machines[:1], is_shop=is_machine)
    if "step" in table.columns:
        table.columns.setdefault("job", [_NO_COLUMN])
    if machines and "machine" not in table.columns:
        named = {name for text in _values(table, machines[0]) for name in names_in(text)}
        is_routed = "job" in table.columns and (is_machine or not is_linked)
        if is_routed or "operator" in table.columns or (is_machine and named <= set(robots)):
            table.columns["machine"] = machines[:1]
            if table.columns.get("resources") == machines[:1]:
                del table.columns["resources"]
        elif is_machine:
            flag = shlex.join(["--column", f"machine={table.name_of(machines[0])}"])
            how = f"to use the machines that the sheet names, add {flag}"
            table.note(f"any robot may do any row; {how}")
    if "job" in table.columns:
        _find_step(table)
        for column in _called(table, "operator")[:1] if "machine" in table.columns else ():
            table.columns["operator"] = [column]
            table.note(f"a row needs its machine and its {table.title(column)}")
        _name_steps(table)
        for role in ("job", "machine", "operator"):
            for column in table.columns.get(role, ()):
                _refuse_near_twins(table, column)


def _called(table: Table, role: str) -> list[int]:
    roles = ("job", "machine", "at", "duration", "takes")
    taken = [column for each in roles for column in table.columns.get(each, ())]
    found = table.fitting(role)
    return [c for c in found if c not in taken and _values(table, c) and table.is_open(role)]


def _starts(table: Table, column: int, *starts: str) -> bool:
    return table.header.at(column).lower().startswith(starts)


def _find_job_by_header(table: Table, *, is_shop: bool) -> None:
    for job in _called(table, "job"):
        jobs, steps = filled_down(table, job), [c for c in _called(table, "step") if c != job]
        repeats = len(set(jobs)) < len(jobs)
        restarts = any(len(set(found := _values(table, c))) < len(found) for c in steps)
        if (is_shop and _starts(table, job, "job")) or (
            repeats and (restarts or (is_shop and not table.link_texts()))
        ):
            table.columns["job"] = [job]
            return


def _find_job_by_cells(table: Table, machines: list[int], *, is_shop: bool) -> None:
    """A job's rows are those within which another column counts 1, 2, 3."""
    free = [column for column in _free(table) if column not in machines]
    rows = {column: filled_down(table, column)[:SAMPLE_ROWS] for column in free}
    groups = [column for column, jobs in rows.items() if 1 < len(set(jobs)) < len(jobs)]
    names = (_values(table, column) for column in table.having("id"))
    is_list = any(len(set(each)) == len(each) for each in names)
    verdicts = {
        (job, step): _steps_within(table, job, step, heeds_header=False)
        for job, step in product(groups, table.columns.get("step") or free)
        if job != step
    }
    best = max([_SURELY if is_list else _PERHAPS, *verdicts.values()])
    pairs = [pair for pair, verdict in verdicts.items() if verdict == best]
    pairs = [pair for pair in pairs if is_of_step(table.header.at(pair[1]))] or pairs
    ways = {(step, *map(rows[job].index, rows[job])): (job, step) for job, step in reversed(pairs)}
    readings = [{"job": job, "step": step} for job, step in sorted(ways.values())]
    for each in readings if "step" not in table.columns else ():
        # Whether a column has steps or machines is asked once the job is known.
        is_unsure = not machines and _may_be_machines(table, each["job"], each["step"])
        if is_unsure or not table.is_open("step"):
            del each["step"]
    if len(ways) == 1 and "step" in readings[0] and best == _SURELY and (is_shop or not is_list):
        table.columns |= {role: [column] for role, column in readings[0].items()}
        return
    if "step" in table.columns and not pairs:
        return
    answers = [table.answer(**each) for each in readings]
    for job in groups if is_shop or pairs else ():
        is_offered = any(rows[job] == rows[other] for other, _ in pairs)
        if not is_offered and len(list(groupby(rows[job]))) == len(set(rows[job])):
            answers.append(table.answer(job=job))
    if is_shop and not pairs:
        answers += (table.answer(step=column) for column in _called(table, "step")[:1])
    if answers:
        any_order = table.answer_without("job", "the rows may run in any order")
        raise table.question("this may be a routing, whose rows run in order", *answers, any_order)


def _find_step(table: Table) -> None:
    """A column with another header is used only if it changes the order, or makes rows choices."""
    for step in _called(table, "step"):
        if all(STEP_NUMBER.fullmatch(text) for text in _values(table, step)):
            table.columns["step"] = [step]
            return
    if not table.is_open("step") or table.link_texts():
        return
    [job], unsure = table.columns["job"], []
    for column in _free(table):
        verdict, steps = _steps_within(table, job, column), _by_job(table, job, column)
        numbers = _numbers(steps)
        if verdict and all(each == sorted(set(each)) for each in numbers):
            if verdict == _SURELY:
                return
        elif verdict == _SURELY and not _may_be_machines(table, job, column):
            table.columns["step"] = [column]
            return
        elif verdict or (table.headings[column].meaning and _names_choices(table, job, column)):
            unsure.append(column)
    if unsure:
        raise table.question(
            f"the column {table.title(unsure[0])} may give each job's steps; rows of one step "
            "would then be a choice of machines",
            *(table.answer(step=column) for column in unsure),
            *(table.answer(machine=n) for n in unsure if _may_be_machines(table, job, n)),
            table.answer_without("step", "each job's rows all run, as they are listed"),
        )


def _may_be_machines(table: Table, job: int, column: int) -> bool:
    """Numbered machines that each job visits in its own order look like steps out of order."""
    is_mixed = any(each != sorted(each) for each in _numbers(_by_job(table, job, column)))
    return table.is_open("machine") and is_mixed and not is_of_step(table.header.at(column))


def _free(table: Table) -> list[int]:
    unread = (n for n in table.unread() if table.headings[n].meaning in ("", "id", "other"))
    return [column for column in unread if not is_of_time(table.header.at(column))][:_MOST_TRIED]


def _by_job(table: Table, job: int, column: int) -> list[list[str]]:
    found = defaultdict(list)
    for name, row in zip(filled_down(table, job), table.rows, strict=True):
        if table.cell(row, "duration"):
            found[name].append(row.at(column))
    return list(found.values())


def _numbers(jobs: list[list[str]]) -> list[list[int]]:
    """Nothing, unless every cell is one."""
    found = [[STEP_NUMBER.fullmatch(text) for text in each] for each in jobs]
    return [[int(n[1]) for n in each if n] for each in found] if all(map(all, found)) else []


def _steps_within(table: Table, job: int, column: int, *, heeds_header: bool = True) -> int:
    """Whether the column numbers each job's steps. A count of workers can look much the same."""
    jobs = _numbers(_by_job(table, job, column))
    steps = [sorted(set(each)) for each in jobs]
    if len(longest := max(steps, key=len, default=[])) < 2:
        return _NO
    if heeds_header and is_of_step(table.header.at(column)):
        return _SURELY
    first, stride = longest[0], longest[1] - longest[0]
    is_count = first in (0, 1, stride) and all(
        each == list(range(first, first + stride * len(each), stride)) for each in steps
    )
    all_vary = all(len(own) > 1 or len(rows) == 1 for own, rows in zip(steps, jobs, strict=True))
    is_orderly = all(each == sorted(each) or len(set(each)) == len(each) for each in jobs)
    if is_count and all_vary and is_orderly:
        return _SURELY
    is_round = all(number % 10 == 0 for each in steps for number in each)
    is_alike = len(steps) > 1 and (is_round or all(each[0] == first for each in steps))
    return _PERHAPS if all_vary and (is_count or is_alike) else _NO


def _names_choices(table: Table, job: int, column: int) -> bool:
    """Whether some job has the same work twice in a row, on different machines."""
    names = _by_job(table, job, column)
    machines = [_by_job(table, job, each) for each in table.columns.get("machine", ())]
    return any(
        one[0] == other[0] != "" and one[1] != other[1]
        for own in machines
        for rows in map(zip, names, own)
        for one, other in pairwise(rows)
    )


def _refuse_near_twins(table: Table, column: int) -> None:
    """A slip in a name would split a job in two, or add a machine, and shorten the plan."""
    spellings: dict[str, str] = {}
    for row in table.rows:
        text = row.at(column)
        plain = "".join(normalize("NFKC", text).casefold().split()).rstrip(".")
        if (first := spellings.setdefault(plain, text)) != text and plain:
            how = "spell them the same, or make them clearly different"
            raise refusal(table.place(row.line), f"{quote(text)} is nearly {quote(first)}; {how}")


def _values(table: Table, column: int) -> list[str]:
    timed = (row for row in table.rows if table.cell(row, "duration"))
    return [row.at(column) for row in timed if row.at(column)]


def _name_steps(table: Table) -> None:
    """An id is the job's name and the step's, unless a column has ids that are all different."""
    jobs, taken = jobs_of(table), (*table.columns["job"], *table.columns.get("machine", ()))
    names = [column for column in table.having("id") if column not in taken]
    names = sorted(names, key=lambda column: table.headings[column].rank)[:1]
    if ids := names or table.columns.get("step"):
        table.columns["id"] = ids
    typed = [table.cell(row, "id") for row in table.rows]
    is_own = names and table.headings[names[0]].rank == 0 and len(set(typed)) == len(typed)
    counts: Counter[str] = Counter()
    made = {}
    for row, name in zip(table.rows, typed, strict=True):
        counts[job := jobs[row.line]] += 1
        made[row.line] = name if is_own else f"{job}{'.' * bool(job)}{name or counts[job]}"
    # The same work may come twice in a job. Where its steps are numbered, they tell it apart.
    steps = {(made[row.line], table.cell(row, "step") or str(row.line)) for row in table.rows}
    repeated = {name for name, count in Counter(name for name, _ in steps).items() if count > 1}
    for row in table.rows:
        if made[row.line] in repeated:
            made[row.line] += f".{table.cell(row, 'step') or row.line}"
    table.made_ids = made
    order = (
        "as linked" if table.link_texts() else "by step" if "step" in table.columns else "in order"
    )
    table.note(f"read as a routing: the rows of each job run {order}")
