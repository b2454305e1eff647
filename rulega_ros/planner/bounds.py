"""True lower bounds on the makespan of any problem, whatever else is optimised."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from rulega_ros.model.problem import Problem
from rulega_ros.planner.relaxation import Pool, Relaxation

_MOST_FOR_PAIRS = 400
"""Operations up to which bounds that look at every pair of them are still cheap."""
_MOST_FOR_STRONG = 2_000
_CLIQUE_TRIES = 6
_WEIGHT_ROUNDS = 24


def lower_bound(problem: Problem, *, strong: bool = False) -> int:
    """Milliseconds before which no plan ends, running work included.

    The plain bound takes near-linear time. ``strong`` adds those that take a millisecond or more.
    """
    relaxed = Relaxation(problem)
    count = len(relaxed.durations)
    pools = [pool for pool in relaxed.pools if pool.capacity > 0]
    bound = 0
    if strong and 0 < count <= _MOST_FOR_STRONG:
        pools += [rounded for pool in pools for rounded in _rounded_pools(pool)]
        bound = _weighted_robots(relaxed)
    if strong and 0 < count <= _MOST_FOR_PAIRS:
        follows = _follows(relaxed)
        _tighten_windows(relaxed, pools, follows)
        pools += _cliques(relaxed, pools, follows)
    bound = max(bound, relaxed.critical_path(), *(_work_bound(relaxed, pool) for pool in pools))
    return _divide_up(bound, relaxed.divisor) * relaxed.divisor


def _divide_up(amount: int, divisor: int) -> int:
    return -(-amount // divisor)


def _work_bound(relaxed: Relaxation, pool: Pool) -> int:
    """The pool's work must fit between its operations' heads and their tails."""
    heads, tails, durations = relaxed.heads, relaxed.tails, relaxed.durations
    jobs = [(heads[n], tails[n], durations[n] * units) for n, units in pool.units.items()]
    work = sum([job[2] for job in jobs])
    bound = _time_for(work + pool.extra_work, pool)
    if work:
        bound = max(bound, _time_for(work, pool) + min([job[1] for job in jobs]))
    return max(bound, _interrupted_work(jobs, pool.capacity))


def _interrupted_work(jobs: list[tuple[int, int, int]], capacity: int) -> int:
    """The most that any set of (head, tail, work) needs: least head, all work, then least tail.

    That is the best plan if the pool is one fast machine whose work may be interrupted, and
    Jackson's rule finds it: always work on the longest tail. Times are scaled by the capacity.
    """
    waiting: list[tuple[int, int]] = []
    bound = now = 0
    for head, tail, amount in [*sorted(jobs), (2**62, 0, 0)]:
        arrival = head * capacity
        while waiting and now < arrival:
            urgency, left = waiting[0]
            if now + left > arrival:
                waiting[0] = (urgency, now + left - arrival)
                break
            heappop(waiting)
            now += left
            if now - urgency > bound:
                bound = now - urgency
        now = arrival
        heappush(waiting, (-tail * capacity, amount))
    return _divide_up(bound, capacity)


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


def _follows(relaxed: Relaxation) -> np.ndarray:
    """Whether the row's operation comes after the column's, directly or not."""
    count = len(relaxed.durations)
    ancestors = [0] * count
    for before, after, _ in relaxed.arcs:
        ancestors[after] |= ancestors[before] | 1 << before
    packed = b"".join(bits.to_bytes(_divide_up(count, 8), "little") for bits in ancestors)
    rows = np.frombuffer(packed, np.uint8).reshape(count, -1)
    return np.unpackbits(rows, axis=1, count=count, bitorder="little").astype(bool)


def _column(pool: Pool, count: int) -> np.ndarray:
    units = np.zeros(count, np.int64)
    units[list(pool.units)] = list(pool.units.values())
    return units


def _tighten_windows(relaxed: Relaxation, pools: list[Pool], follows: np.ndarray) -> None:
    """An operation starts no sooner than all the work before it can be done, and so for tails."""
    durations = np.array(relaxed.durations, np.int64) // relaxed.divisor
    for times, others in ((relaxed.heads, follows), (relaxed.tails, follows.T)):
        matrix, least = others.astype(np.int64), np.array(times, np.int64)
        for pool in pools:
            work = matrix @ (durations * _column(pool, len(durations)))
            least = np.maximum(least, -(-work // pool.capacity) * relaxed.divisor)
        times[:] = least.tolist()
    relaxed.propagate()


def _cliques(relaxed: Relaxation, pools: list[Pool], follows: np.ndarray) -> list[Pool]:
    """Greedy sets of operations of which no two can overlap, each as a pool of one unit."""
    count = len(relaxed.durations)
    clash = np.zeros((count, count), bool)
    for pool in pools:
        units = _column(pool, count)
        if 2 * units.max() > pool.capacity:
            clash |= units[:, None] > pool.capacity - units
    if not clash.any():
        return []
    clash |= follows | follows.T
    np.fill_diagonal(clash, False)
    worth = np.array(relaxed.durations, float) * (1 + clash.sum(axis=1)) ** 2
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


def _weighted_robots(relaxed: Relaxation) -> int:
    """Give each robot's time a price: all the work costs no more than the robots' whole time.

    Any prices give a true bound. Raising those of overloaded robots nears the linear programme's.
    """
    names = list(relaxed.problem.cell.robots)
    rows = [
        (operation, able)
        for operation, able in zip(relaxed.operations, relaxed.able, strict=True)
        if able
    ]
    if all(isinstance(operation.duration_ms, int) for operation, _ in rows):
        return 0
    if len(rows) * len(names) > 8 * _MOST_FOR_STRONG:
        return 0
    times = np.array(
        [[op.duration_on((n,)) if n in able else np.inf for n in names] for op, able in rows]
    )
    needed = np.array([operation.robots for operation, _ in rows])
    prices, best = np.ones(len(names)), 0.0
    for step in range(_WEIGHT_ROUNDS):
        cheapest = (times * prices).argmin(axis=1)
        loads = np.bincount(cheapest, times[np.arange(len(rows)), cheapest] * needed, len(names))
        if not loads.any():
            break
        best = max(best, float((loads * prices).sum() / prices.sum()))
        prices *= np.exp((loads - loads.mean()) / loads.max() / (2 + step))
    return int(best * (1 - 1e-9) + 1) if best else 0  # Rounding errors must not overstate it.
