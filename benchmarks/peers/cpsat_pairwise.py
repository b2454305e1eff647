"""The CP-SAT model of a floor, with a set-up time between each pair of operations and no circuit.

Travel is by the shortest way, so what holds between neighbours holds between any two. That is
exact where there are no tools or breaks, and all work of a robot that travels has a place.
"""

from __future__ import annotations

from itertools import combinations, pairwise, product
from typing import Any

from benchmarks.peers.cpsat_floor import FloorModel
from benchmarks.peers.cpsat_model import Visit
from rulega_ros.model.problem import Problem
from rulega_ros.model.task import Key


class PairwiseModel(FloorModel):
    """Raises ValueError for a problem that it would not state exactly."""

    def __init__(self, problem: Problem) -> None:
        self.has_chosen_places = False
        """Whether some trip depends on which machine is chosen."""
        self._goes_first: dict[tuple[Key, Key], Any] = {}
        self._in_hand: dict[Key, Key] = {}
        """For each operation that a robot does straight after another: the first of that run."""
        for task in problem.tasks:
            operations = {each.id: each for each in task.operations}
            for span in task.spans:
                names = span.one_robot
                is_chain = all(a in operations[b].after for a, b in pairwise(names))
                is_whole = names and (span.first, span.last) == (names[0], names[-1])
                if is_chain and is_whole and not span.shared:
                    self._in_hand.update(((task.id, n), (task.id, names[0])) for n in names)
        super().__init__(problem)

    def _add_route(self, name: str, visits: list[Visit], rests: list[Any]) -> None:
        if rests or any(v.tool or not self._places[v.key][0][0][0] for v in visits):
            raise ValueError("pairwise set-ups need a place for all work, and no tools or breaks")
        runs: dict[Key, list[Visit]] = {}
        for visit in visits:
            runs.setdefault(self._in_hand.get(visit.key, visit.key), []).append(visit)
        for run in runs.values():
            self._add_trip(name, None, run[0], [run[0].present])
            for one, other in pairwise(run):
                self._add_trip(name, one, other, [one.present, other.present])
        earlier = self._ancestors()
        for one, other in combinations(runs.values(), 2):
            both, pair = [one[0].present, other[0].present], (one[0].key, other[0].key)
            if one[0].key in earlier[other[-1].key]:
                self._add_trip(name, one[-1], other[0], both)
                continue
            if pair not in self._goes_first:
                self._goes_first[pair] = self.model.new_bool_var("")
            self._add_trip(name, one[-1], other[0], [*both, self._goes_first[pair]])
            self._add_trip(name, other[-1], one[0], [*both, ~self._goes_first[pair]])

    def _add_trip(self, name: str, one: Visit | None, other: Visit, when: list[Any]) -> None:
        """From the end of ``one``, or else from where the robot starts."""
        origins = self._places[one.key][1] if one else [(self._cell.robots[name].at, [])]
        trips = []
        for (origin, here), (place, there) in product(origins, self._places[other.key][0]):
            time = self._cell.travel_time(name, origin, place)
            trips.append((self.horizon + 1 if time is None else time // self.unit, here + there))
        gap = self.starts[other.key] - (self.ends[one.key] if one else 0)
        least = min(time for time, _ in trips)
        self.model.add(gap >= least).only_enforce_if(when)
        for time, places in trips:
            if time > least:
                self.has_chosen_places = True
                self.model.add(gap >= time).only_enforce_if(when + places)
