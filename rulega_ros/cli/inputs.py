"""The cell and tasks that a command line names, with the mistakes of all its files together."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any, TypeVar

from rulega_ros import formats
from rulega_ros.cli.sheet_options import sheet_choices
from rulega_ros.formats.text import note, notes_kept, read_bytes, refusal
from rulega_ros.model.advice import dropped_carries, unusable_ways
from rulega_ros.model.breaks import DAY_MS
from rulega_ros.model.calendar import has_date, read_clock
from rulega_ros.model.cell import Cell
from rulega_ros.model.due_times import Start, clock_at, day_at, due_from_start, time_until_due
from rulega_ros.model.errors import InputError, Mistake
from rulega_ros.model.limits import DEFAULT_LIMITS, Limits
from rulega_ros.model.problem import Problem
from rulega_ros.model.process_validation import far_date_mistakes
from rulega_ros.model.task import Task, numbered
from rulega_ros.model.validation import task_mistakes, validate

_Loaded = TypeVar("_Loaded")
_MOST_NOTES = 5


class Inputs:
    """Loads each file that it can. ``finish`` then raises whatever was wrong with any."""

    def __init__(self, args: Namespace, *, needs_due_times: bool = True) -> None:
        """Unless it ``needs_due_times``, a ``due_at`` is read against ``--start`` only if given."""
        self._mistakes: list[Mistake] = []
        self._files: list[tuple[str, bytes, Task]] = []
        self.cell: Cell | None = None
        self._count, self._choices = args.count, sheet_choices(args)
        self._brought: dict[str, Cell] = {}
        self._start, self.clock_ms = args.start, clock_at(args.start)
        self.day, self._cell_path = day_at(args.start), ""
        self._needs_due_times = needs_due_times
        if args.cell and isinstance(args.robots, int):
            raise InputError("give --cell or --robots, not both")
        if instances := [path for path in args.tasks if formats.is_instance(path)]:
            self._take_instance_cell(instances, args)
        elif args.cell:
            self.cell, self._cell_path = self.load(formats.load_cell, args.cell), args.cell
            if self.cell and getattr(args, "plan", True):
                note_hours(args.cell, self.cell, args.start)
        # In a comparison the cell is only a pattern, and may have too few robots for the tasks.
        compares = isinstance(args.robots, range)
        for path in args.tasks:
            self.load(self._add_task, path, None if compares else self.cell)
        self.travel = next(
            (cell.travel_ms for cell in self._brought.values() if cell.travel_ms), {}
        )
        if not args.cell and not instances and any(c.robots for c in self._brought.values()):
            self._take_machines(args)
        elif self.cell is None and isinstance(args.robots, int) and not instances:
            self.cell = replace(Cell.of_like_robots(args.robots, self.tasks), travel_ms=self.travel)
            self.check_in(self.cell)
            self._hint_at_cell_file()

    @property
    def tasks(self) -> list[Task]:
        files = self._files
        return [replace(t, id=name) for _, _, t in files for name in numbered(t.id, self._count)]

    @property
    def tasks_by_file(self) -> dict[str, Task]:
        """Each file's task once, whatever the count."""
        return {path: task for path, _, task in self._files}

    def load(self, loader: Callable[..., _Loaded], *arguments: Any) -> _Loaded | None:
        try:
            return loader(*arguments)
        except InputError as error:
            self._mistakes += error.mistakes
            return None

    def check_in(self, cell: Cell) -> None:
        """For a cell that is made from the tasks. They are read again only to find the lines."""
        for path, data, task in self._files:
            with notes_kept():
                if task_mistakes(task, cell):
                    self.load(formats.read_task, data, path, cell, DEFAULT_LIMITS, self._choices)

    def finish(self) -> None:
        if self._mistakes:
            raise InputError(dict.fromkeys(self._mistakes))

    def finish_with_problem(
        self, limits: Limits = DEFAULT_LIMITS, *, is_live: bool = False
    ) -> Problem:
        self.finish()
        if self.cell is None:
            raise InputError(
                "say who does the work: --cell FILE, or --robots N for N identical robots"
            )
        tasks = tuple(self.tasks)
        try:
            validate(self.cell, tasks, limits, is_live=is_live)
            if self.day and (far := list(far_date_mistakes(self.cell, self.day))):
                raise InputError(far)
        except InputError as error:
            raise InputError(self._placed(error.mistakes)) from None
        return Problem(cell=self.cell, tasks=tasks, clock_ms=self.clock_ms, day=self.day)

    def _placed(self, mistakes: Sequence[Mistake]) -> list[Mistake]:
        """Those that are about a key of the cell file get its name and their line."""
        own = [m for m in mistakes if self._cell_path and m.path[:1] in (("stock",), ("robots",))]
        return [*formats.placed_in(self._cell_path, own), *(m for m in mistakes if m not in own)]

    def _add_task(self, path: str, cell: Cell | None) -> None:
        data = read_bytes(path)
        own, task = formats.read_with_cell(data, path, cell, choices=self._choices)
        self._brought |= {path: own} if own else {}
        for other_path, _, other in self._files:
            if other.id == task.id:
                message = f"the task id {task.id!r} is repeated: {other_path} has it too"
                raise InputError([Mistake(message, place=path)])
        if task.due_at and (self._needs_due_times or self._start is not None):
            task = self._due_from_start(path, task)
        self._files.append((path, data, task))
        unusable = unusable_ways(task, cell) if cell and not formats.is_instance(path) else ()
        doubts = [*islice(dropped_carries(task), _MOST_NOTES), *islice(unusable, _MOST_NOTES)]
        for doubt in formats.placed_in(path, doubts):
            note(doubt.place, doubt.message)

    def _due_from_start(self, path: str, task: Task) -> Task:
        is_dated = has_date(task.due_at)
        try:
            left_ms = time_until_due(task, self._start, self.cell)
        except InputError as error:
            form = '"YYYY-MM-DD HH:MM"' if is_dated else "HH:MM"
            raise refusal(path, f"{error} (--start {form})") from None
        if left_ms < 0:
            note(path, f"due_at {task.due_at} is before --start, so the task is due at once")
        elif not is_dated and read_clock(task.due_at) % DAY_MS < (self.clock_ms or 0):
            note(path, f"due_at {task.due_at} has passed at --start, so it means the next day")
        return due_from_start(task, self._start, self.cell)

    def _take_machines(self, args: Namespace) -> None:
        """Machines of one name in several sheets are one machine."""
        self._note_own_cell(next(path for path, cell in self._brought.items() if cell.robots), args)
        robots = {n: robot for cell in self._brought.values() for n, robot in cell.robots.items()}
        self.cell = Cell(robots=robots, travel_ms=self.travel)
        self.check_in(self.cell)
        self._hint_at_cell_file()

    def _note_own_cell(self, path: str, args: Namespace) -> None:
        if isinstance(args.robots, range):
            raise InputError(
                f"{path} describes its own cell, so numbers of robots cannot be compared"
            )
        if args.cell or args.robots is not None:
            note(
                path,
                f"this file describes its own cell, so --{'cell' if args.cell else 'robots'} "
                "is not used",
            )

    def _take_instance_cell(self, paths: Sequence[str], args: Namespace) -> None:
        self._note_own_cell(paths[0], args)
        for path in paths:
            loaded = self.load(formats.load_instance, path)
            if loaded and self.cell not in (None, loaded[0]):
                raise InputError(
                    f"{path} and {paths[0]} describe different cells; plan each file separately"
                )
            self.cell = loaded[0] if loaded else self.cell

    def _hint_at_cell_file(self) -> None:
        for index, mistake in enumerate(self._mistakes):
            if any(f"unknown {kind}" in mistake.message for kind in ("resource", "robot", "stock")):
                message = f"{mistake.message}; name it in a cell file, and use --cell"
                self._mistakes[index] = replace(mistake, message=message)


def note_hours(path: str, cell: Cell, start: Start | None) -> None:
    """Say where the start leaves out the cell's hours, or leaves their date open."""
    robots = cell.robots.values()
    has_days = any(not each.is_daily for r in robots for each in (*r.shifts, *r.time_off))
    what = "shifts and breaks" if any(robot.shifts for robot in robots) else "breaks"
    dated = '--start "YYYY-MM-DD HH:MM"'
    if start is None and any(robot.has_hours for robot in robots):
        how = (
            f"the date and time with {dated}" if has_days else "the time of day with --start HH:MM"
        )
        note(path, f"its {what} are left out; give {how}")
    elif has_days and (day := day_at(start)) and not isinstance(start, datetime):
        note(path, f"its {what} are read for today, {day:%A %Y-%m-%d}; or give {dated}")
