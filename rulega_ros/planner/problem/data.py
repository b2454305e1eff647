# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""An instance as the kernels see it, and the objective. It never changes, so threads share one."""

from operator import attrgetter
from typing import Any

import cython
import numpy as np
from cython.cimports.rulega_ros.planner.support.memory import Memory

from rulega_ros.planner.problem import links as _links
from rulega_ros.planner.problem.instance import Instance
from rulega_ros.planner.problem.links import Links
from rulega_ros.planner.problem.obligations import Obligations
from rulega_ros.planner.problem.spans import OpenSpan
from rulega_ros.planner.problem.variants import Variant

NEVER = _links.NEVER

_WEIGHT_RATIO = 4.0
"""How much more each part of the objective counts than the next, where one number is needed."""


@cython.final
@cython.cclass
class ProblemData:
    """Each operation has a *seat* for each robot that it may need, from ``first_seat`` on.

    A *crew* array says who fills each seat, as an index into ``options``. The option in the first
    seat also settles the operation's form. Where there are chores, the array goes on from
    ``first_chore`` with the one that each operation hosts. Where a robot is asked for and there is
    none, it is number ``robots``.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.obligations, self.memory = instance, Obligations(instance), Memory()
        self.size, self.levels = instance.size, instance.levels
        self.robots, self.resources = len(instance.robot_names), len(instance.capacity)
        self.tasks, self.has_chores = len(instance.task_size), instance.has_chores
        self.first_seat = self.memory.copy_of(instance.forms.first_seat)
        self.first_chore = self.first_seat[self.size]
        self.seats = self.first_chore + (self.size if self.has_chores else 0)
        self.predecessors = self.rows(instance.predecessors)
        self.successors = self.rows(instance.successors)
        self.uses, self.holds = self.rows(instance.form_uses), self.rows(instance.holds)
        self.obliges = self.rows(self.obligations.links)
        self.gates = self.rows(self.obligations.gates())
        self.order = self.memory.copy_of(instance.order)
        self.duration = self.memory.copy_of(instance.duration)
        self.release = self.memory.copy_of(instance.release)
        self.task_of = self.memory.copy_of(instance.task_of)
        self.read_forms()
        self.read_hours()
        self.read_tools()
        self.read_stock()
        self.read_places()
        self.read_spans()
        self.read_objective()

    def rows(self, links: Links) -> Any:
        rows = self.uses
        rows.start = self.memory.copy_of(links.start)
        rows.item = self.memory.copy_of(links.item)
        rows.amount = self.memory.copy_of(links.amount)
        return rows

    def read_forms(self) -> None:
        """``own_time`` is the stated duration of a form that needs no robot. A variant's ``load``
        is its robots, and its share of each resource.
        """
        instance, forms = self.instance, self.instance.forms
        self.forms, blank = len(forms.robots), [0] * self.size
        self.options, self.partners = self.rows(forms.options), self.rows(forms.partners)
        self.is_varied = self.memory.copy_of(forms.is_varied)
        self.form_of = self.memory.copy_of(forms.form_of)
        self.first_option = self.memory.copy_of(instance.first_options)
        self.form_robots = self.memory.copy_of(forms.robots)
        stated = [
            0 if each.robots or each.ways else each.duration_on(()) for each in instance.operations
        ]
        self.own_time = self.memory.copy_of(forms.column(stated, attrgetter("own_time")))
        self.way = self.memory.copy_of(forms.column(blank, _way_number))
        self.form_place = self.memory.copy_of(forms.column(blank, _place))
        self.stated_place = self.memory.copy_of(forms.column(blank, attrgetter("place")))
        self.is_ahead = self.memory.copy_of(forms.column(blank, _is_ahead))
        self.is_crew = self.memory.copy_of(forms.column(blank, attrgetter("is_crew")))
        self.joins = self.memory.copy_of(forms.column(blank, attrgetter("joins")))
        self.load = self.memory.reals(self.forms)
        for form in range(self.size, self.forms):
            self.load[form] = self.form_robots[form]
            for resource, units in instance.form_uses.pairs(form):
                self.load[form] += units / instance.capacity[resource]
        kinds = forms.column(blank, attrgetter("batch_kind"))
        self.batch_kind, self.has_batches = self.memory.copy_of(kinds), any(kinds)
        self.robot_batch = self.memory.copy_of([*instance.robot_batch, 1])

    def read_hours(self) -> None:
        calendars = self.instance.calendars
        self.hours, self.has_breaks = (
            self.rows(calendars.stretches.followed_by([()])),
            calendars.exist,
        )
        self.settled, self.period = calendars.settled, calendars.period
        self.resumable = self.memory.copy_of([each.resumable for each in self.instance.operations])

    def read_tools(self) -> None:
        """A robot with a table of changes has each tool's line in it, then its width and times."""
        changeovers = self.instance.changeovers
        self.tools, self.tool = len(changeovers.names), self.memory.copy_of(changeovers.of_form)
        self.robot_change = self.memory.copy_of([*changeovers.default, 0])
        self.is_changed_empty = self.memory.copy_of([*changeovers.is_changed_empty, False])
        self.needs_changer = self.memory.copy_of([*changeovers.needs_changer, False])
        self.changers = self.rows(changeovers.changers)
        self.changes = cython.cast(cython.pp_longlong, self.memory.zeros(self.robots + 1))
        for robot in range(self.robots):
            if self.is_changed_empty[robot]:
                lines, times = changeovers.table(robot)
                self.changes[robot] = self.memory.copy_of([*lines, max(lines) + 1, *times])

    def read_stock(self) -> None:
        """A stock's ``refill_row`` is its row of options; -1 if it needs no robot; else -2."""
        stock = self.instance.stock
        self.stocks, self.takes = len(stock.names), self.rows(stock.takes)
        self.gives, self.stock_room = (
            self.memory.copy_of(stock.gives),
            self.memory.copy_of(stock.capacity),
        )
        self.refill_row = self.memory.copy_of([-2] * self.stocks)
        self.refill_time, self.refill_place = (
            self.memory.zeros(self.stocks),
            self.memory.zeros(self.stocks),
        )
        for number in range(self.stocks):
            if refill := stock.refills.get(number):
                self.refill_row[number] = self.size + refill.seat if refill.seat >= 0 else -1
                self.refill_time[number], self.refill_place[number] = refill.own_time, refill.place
        self.moment = self.instance.moment if stock.refills else 1

    def read_places(self) -> None:
        instance, places = self.instance, self.instance.places
        self.places, self.dependents = len(places.names), self.rows(instance.dependents)
        self.begin = self.memory.copy_of(places.begin)
        self.finish = self.memory.copy_of(places.finish)
        self.is_carry = self.memory.copy_of(places.is_carry)
        self.has_travel = places.matter and instance.problem.cell.has_travel
        self.robot_home = self.memory.copy_of([*places.home, 0])
        self.robot_travels = self.memory.zeros(self.robots + 1)
        for traveller in (*instance.travellers, self.robots):
            self.robot_travels[cython.cast(cython.longlong, traveller)] = 1
        self.arrivals = cython.cast(cython.pp_longlong, self.memory.zeros(self.robots + 1))
        tables = [id(table) for table in places.arrivals]
        for robot in range(self.robots + 1):
            twin = cython.cast(cython.longlong, tables.index(tables[robot]))
            if twin < robot:
                self.arrivals[robot] = self.arrivals[twin]
            else:
                self.arrivals[robot] = self.memory.adopt(
                    np.frombuffer(places.arrivals[robot], np.int64)
                )

    def read_spans(self) -> None:
        """``tied_to`` leads round the operations that one robot must do.

        A span's robot is that of its ``span_member``, or else its ``span_robot``, or else -1.
        """
        instance, spans = self.instance, self.instance.spans.open
        self.spans, self.span_holds = len(spans), self.rows(instance.span_holds)
        self.windows = self.rows(instance.spans.windows)
        self.has_windows = bool(instance.spans.windows.item)
        tied_to, member_of = list(range(self.size)), [-1] * self.size
        for tie in instance.ties:
            for index, operation in enumerate(tie):
                tied_to[operation] = tie[index - 1]
        members, robots = [], []
        for index, span in enumerate(spans):
            staffed = [each for each in span.members if instance.crew_size[each]]
            members.append(staffed[0] if staffed else -1)
            is_present = span.robot in instance.robot_names
            robots.append(instance.robot_names.index(span.robot) if is_present else -1)
            for operation in staffed:
                if operation != span.first or member_of[operation] < 0:
                    member_of[operation] = index
        self.members = self.rows(Links.of(map(_member_links, spans)))
        self.tied_to, self.member_of = self.memory.copy_of(tied_to), self.memory.copy_of(member_of)
        self.span_member, self.span_robot = (
            self.memory.copy_of(members),
            self.memory.copy_of(robots),
        )
        firsts, lasts = [each.first for each in spans], [each.last for each in spans]
        self.span_first, self.span_last = self.memory.copy_of(firsts), self.memory.copy_of(lasts)
        opens = [(first, number, 0) for number, first in enumerate(firsts) if first >= 0]
        self.opens = self.rows(Links.sparse(self.size, opens))
        closes = [(last, number, 0) for number, last in enumerate(lasts)]
        self.closes = self.rows(Links.sparse(self.size, closes))

    def read_objective(self) -> None:
        """Weights fall from 1, over the parts of the objective that a plan can still change."""
        instance, rows = self.instance, self.instance.successors.start
        self.task_level = self.memory.copy_of(instance.task_level)
        self.task_due = self.memory.copy_of(instance.task_due)
        self.task_end = self.memory.copy_of(instance.task_end)
        self.task_size = self.memory.copy_of(instance.task_size)
        sinks = [(task, n, 0) for n, task in enumerate(instance.task_of) if rows[n] == rows[n + 1]]
        self.sinks = self.rows(Links.sparse(self.tasks, sinks))
        self.deadlines = len(instance.spans.latest_start)
        self.deadline_of = self.memory.copy_of(list(instance.spans.latest_start))
        self.deadline = self.memory.copy_of(list(instance.spans.latest_start.values()))
        self.weight = self.memory.reals(2 * self.levels)
        for rank, part in enumerate(instance.open_parts):
            self.weight[part] = _WEIGHT_RATIO ** -min(rank, 20)

    def option_of(self, row: int, robot: int) -> int:
        """The first in that row, such as an operation's; or -1 if the robot has none."""
        for option in range(self.options.start[row], self.options.start[row + 1]):
            if self.options.item[option] == robot:
                return option
        return -1

    def seat_row(self, operation: int, form: int, seat: int) -> int:
        """The row of ``options`` that has those who may fill the seat."""
        return self.partners.item[self.partners.start[form] + seat - 1] if seat else operation

    def has_same_effects(self, one: int, other: int) -> bool:
        """Whether two forms take and give the same."""
        takes, offset = self.takes, self.takes.start[other] - self.takes.start[one]
        if takes.start[one + 1] + offset != takes.start[other + 1]:
            return False
        for link in range(takes.start[one], takes.start[one + 1]):
            if (
                takes.item[link] != takes.item[link + offset]
                or takes.amount[link] != takes.amount[link + offset]
                or self.gives[link] != self.gives[link + offset]
            ):
                return False
        return True

    def change_time(self, robot: int, old: int, new: int) -> int:
        """To a tool that is not the old one."""
        lines = self.changes[robot]
        if not lines:
            return self.robot_change[robot]
        return lines[self.tools + 1 + lines[old] * lines[self.tools] + lines[new]]

    def end_of(self, task: int, end: cython.p_longlong) -> int:
        time = self.task_end[task]
        for link in range(self.sinks.start[task], self.sinks.start[task + 1]):
            time = max(time, end[self.sinks.item[link]])
        return time

    def measure(
        self, start: cython.p_longlong, end: cython.p_longlong, score: cython.p_longlong
    ) -> float:
        """Fill in the model's score, and return its weighted sum: the *cost* that guides GA1.

        Where only the makespan counts, the cost is the makespan.
        """
        for part in range(2 * self.levels):
            score[part] = 0
        for index in range(self.deadlines):
            score[0] += max(0, start[self.deadline_of[index]] - self.deadline[index])
        for task in range(self.tasks):
            part, time = 2 * self.task_level[task], self.end_of(task, end)
            score[part] += max(0, time - self.task_due[task])
            score[part + 1] = max(score[part + 1], time)
        cost = 0.0
        for part in range(2 * self.levels):
            cost += self.weight[part] * score[part]
        return cost

    def is_better(self, score: cython.p_longlong, other: cython.p_longlong) -> bool:
        for part in range(2 * self.levels):
            if score[part] != other[part]:
                return score[part] < other[part]
        return False


def _way_number(variant: Variant) -> int:
    return variant.way or 0


def _place(variant: Variant) -> int:
    return variant.place or variant.place_ahead


def _is_ahead(variant: Variant) -> bool:
    return bool(variant.tool_ahead or variant.place_ahead)


def _member_links(span: OpenSpan) -> list[tuple[int, int]]:
    return [(member, 0) for member in span.members]
