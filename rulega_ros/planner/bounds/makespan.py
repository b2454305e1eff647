"""True lower bounds on the makespan of any problem, whatever else is optimised."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rulega_ros.model.problem import Problem
from rulega_ros.planner.bounds.heads_tails import HeadsTails
from rulega_ros.planner.bounds.relaxation import Pool, Relaxation
from rulega_ros.planner.problem.instance import Instance

_MOST_FOR_PAIRS = 400
"""Operations up to which bounds that look at every pair of them are still cheap."""
_MOST_FOR_STRONG = 2_000
_MOST_POOLS = 16
_CLIQUE_TRIES = 6
_WEIGHT_ROUNDS = 24


def lower_bound(problem: Problem | Instance, *, strong: bool = False) -> int:
    """Milliseconds before which no plan ends, running work included.

    The plain bound takes near-linear time. ``strong`` adds those that take a millisecond or more.
    """
    instance = problem if isinstance(problem, Instance) else Instance(problem)
    relaxed = Relaxation(instance)
    pools, paths, bound = relaxed.pools, relaxed.paths, relaxed.running_end
    if strong and 0 < instance.size <= _MOST_FOR_STRONG:
        pools += [rounded for pool in pools for rounded in _rounded_pools(pool)]
        bound = max(bound, _weighted_robots(instance))
    if strong and 0 < instance.size <= _MOST_FOR_PAIRS:
        follows, some = _follows(instance), sorted(pools, key=_size, reverse=True)[:_MOST_POOLS]
        paths = _tighter_paths(relaxed, some, follows)
        pools += _cliques(instance, some, follows)
    bound = max([bound, paths.critical_path, *[_work_bound(paths, pool) for pool in pools]])
    return _divide_up(bound, relaxed.divisor) * relaxed.divisor


def _size(pool: Pool) -> int:
    return len(pool.units)


def _divide_up(amount: int, divisor: int) -> int:
    return -(-amount // divisor)


def _work_bound(paths: HeadsTails, pool: Pool) -> int:
    """The pool's work must fit between its operations' heads and their tails."""
    work, least_tail, bound = paths.fit(pool.units, pool.capacity)
    after_busy = _time_for(work, pool) + least_tail
    if pool.hours:
        head = min(map(paths.heads().__getitem__, pool.units))
        bound = max(bound, _time_between_breaks(work, head, pool) + least_tail)
    return int(max(bound, after_busy, _time_for(work + pool.extra_work, pool)))


def _time_between_breaks(work: int, head: int, pool: Pool) -> int:
    """When that much work is done at the soonest, if it could be split, from ``head`` on."""
    changes = [(max(head, end), -1) for _, end in pool.hours]
    changes += [(max(head, start), 1) for start, _ in pool.hours]
    time, free = head, pool.capacity - pool.resting
    for moment, change in sorted(changes):
        if free * (moment - time) >= work:
            break
        work, time, free = work - free * (moment - time), moment, free + change
    else:
        free = pool.capacity
    return time + _divide_up(work, free) if work else 0


def _time_for(work: int, pool: Pool) -> int:
    """When that much work is done at the soonest, as busy units come free."""
    if not work:
        return 0
    time, free = 0, pool.capacity - sum([units for _, units in pool.busy])
    for until, units in sorted(pool.busy):
        possible = max(0, free) * (until - time)
        if possible >= work:
            break
        work, time, free = work - possible, until, free + units
    return time + _divide_up(work, free)


def _rounded_pools(pool: Pool) -> Iterator[Pool]:
    """At most k operations run together that each take over 1/(k + 1) of the pool."""
    for together in range(1, min(pool.capacity, 3)):
        shares = {
            number: share
            for number, units in pool.units.items()
            if (share := (units * (together + 1) - 1) // pool.capacity)
        }
        if sum(shares.values()) * pool.capacity * 2 > sum(pool.units.values()) * together:
            yield Pool(together, shares)


def _follows(instance: Instance) -> np.ndarray:
    """Whether the row's operation comes after the column's, directly or not."""
    count, links = instance.size, instance.predecessors
    ancestors = [1 << number for number in range(count)]
    for number in instance.order:
        for before in links.item[links.start[number] : links.start[number + 1]]:
            ancestors[number] |= ancestors[before]
    packed = b"".join(bits.to_bytes(_divide_up(count, 8), "little") for bits in ancestors)
    rows = np.frombuffer(packed, np.uint8).reshape(count, -1)
    follows = np.unpackbits(rows, axis=1, count=count, bitorder="little").astype(bool)
    np.fill_diagonal(follows, False)
    return follows


def _column(pool: Pool, count: int) -> np.ndarray:
    units = np.zeros(count, np.int64)
    units[list(pool.units)] = list(pool.units.values())
    return units


def _tighter_paths(relaxed: Relaxation, pools: list[Pool], follows: np.ndarray) -> HeadsTails:
    """An operation starts no sooner than all the work before it can be done, and so for tails."""
    instance, paths = relaxed.instance, relaxed.paths
    durations = np.array(instance.duration, np.int64) // relaxed.divisor
    works = [durations * _column(pool, instance.size) for pool in pools]
    tighter = []
    for times, others in ((paths.heads(), follows), (paths.tails(), follows.T)):
        matrix, least = np.ascontiguousarray(others, np.int64), np.array(times, np.int64)
        for pool, work in zip(pools, works, strict=True):
            least = np.maximum(least, -(-(matrix @ work) // pool.capacity) * relaxed.divisor)
        tighter.append(least.tolist())
    return HeadsTails(instance, *tighter)


def _cliques(instance: Instance, pools: list[Pool], follows: np.ndarray) -> list[Pool]:
    """Greedy sets of operations of which no two can overlap, each as a pool of one unit."""
    count = instance.size
    clash = np.zeros((count, count), bool)
    for pool in pools:
        units = _column(pool, count)
        if 2 * units.max() > pool.capacity:
            clash |= units[:, None] > pool.capacity - units
    if not clash.any():
        return []
    clash |= follows | follows.T
    np.fill_diagonal(clash, False)
    worth = np.array(instance.duration, float) * (1 + clash.sum(axis=1)) ** 2
    order = np.argsort(-worth, kind="stable").tolist()
    rows = [int.from_bytes(row, "little") for row in np.packbits(clash, axis=1, bitorder="little")]
    cliques = []
    for first in order[:_CLIQUE_TRIES]:
        members, allowed = {first: 1}, rows[first]
        for number in order:
            if allowed >> number & 1:
                members[number] = 1
                allowed &= rows[number]
        cliques.append(Pool(1, members))
    return cliques


def _weighted_robots(instance: Instance) -> int:
    """Give each robot's time a price: all the work costs no more than the robots' whole time.

    Any prices give a true bound. Raising those of overloaded robots nears the linear programme's.
    """
    options, robots = instance.options, len(instance.robot_names)
    if not robots or instance.size * robots > 8 * _MOST_FOR_STRONG:
        return 0
    if not instance.varied and all(isinstance(op.duration_ms, int) for op in instance.operations):
        return 0
    times = np.full((instance.size, robots + 1), np.inf)
    rows = np.repeat(np.arange(instance.size), np.diff(options.start))
    np.minimum.at(times, (rows, np.array(options.item, np.int64)), options.amount)
    times = times[:, :robots] / instance.robot_batch
    needed = np.array(instance.crew_size)
    needed[list(instance.droppable)] = 0
    times, needed = times[needed > 0], needed[needed > 0]
    prices, best = np.ones(robots), 0.0
    for step in range(_WEIGHT_ROUNDS):
        cheapest = (times * prices).argmin(axis=1)
        loads = np.bincount(cheapest, times[np.arange(len(times)), cheapest] * needed, robots)
        if not loads.any():
            break
        best = max(best, float((loads * prices).sum() / prices.sum()))
        prices *= np.exp((loads - loads.mean()) / loads.max() / (2 + step))
    return int(best * (1 - 1e-9) + 1) if best else 0  # Rounding errors must not overstate it.
