# cython: language_level=3, infer_types=True, annotation_typing=False, cdivision=True
"""The batches' part of a timeline: what the latest batch of each such robot has in it."""

import cython
from cython.cimports.rulega_ros.planner.decoding.crews import Crews
from cython.cimports.rulega_ros.planner.problem.data import ProblemData
from cython.cimports.rulega_ros.planner.support.memory import Memory

_WORDS = cython.declare(cython.longlong, 11)


@cython.final
@cython.cclass
class Batches:
    """The member that is placed first is the ``leader``, and sets the times. One that follows and
    needs other times has the decoder push the leader. Who is in a batch depends on the order and
    the crews alone, and never on times, so a push changes nothing else about it.

    A member is ``admitted`` when its span opens, or with none, when it is placed. ``inside`` counts
    the open spans, and ``spans`` is the exclusive or of their numbers. They may open from
    ``opened`` on; by ``loaded`` the parts are in, and by ``emptied`` those that have left are out.
    With no ``kind``, the batch is over.
    """

    def __init__(self, data: ProblemData, crews: Crews) -> None:
        self.data, self.crews, self.memory, self.state_size = data, crews, Memory(), 0
        self.of = cython.cast("BatchState**", self.memory.zeros(self.data.robots + 1))
        for robot in range(self.data.robots if self.data.has_batches else 0):
            self.state_size += _WORDS if self.data.robot_batch[robot] > 1 else 0

    def fill(self, words: cython.p_longlong) -> None:
        """Keep the state in these words."""
        for robot in range(self.data.robots if self.data.has_batches else 0):
            if self.data.robot_batch[robot] > 1:
                self.of[robot] = cython.cast("BatchState*", words)
                words += _WORDS

    def admits(self, operation: int) -> bool:
        """Whether it would be in its robot's latest batch, if it or its span began now."""
        mode = self.crews.modes + operation
        if not mode.batch_kind:
            return False
        batch = self.of[mode.robot]
        if batch.kind != mode.batch_kind or batch.admitted >= self.data.robot_batch[mode.robot]:
            return False
        return self.data.joins[mode.form] or (batch.inside and not batch.placed)

    def follows(self, operation: int) -> bool:
        """Whether it is in a batch whose leader is placed, if it comes next."""
        mode, span = self.crews.modes + operation, self.data.member_of[operation]
        if not mode.batch_kind or not self.of[mode.robot].placed:
            return False
        return (span >= 0 and self.data.span_first[span] != operation) or self.admits(operation)

    def load(self, span: int, robot: int, since: int, until: int) -> None:
        """A span opens. The robot has been free ``since``, and gets the part ``until`` then."""
        batch, member = self.of[robot], self.data.span_member[span]
        if member < 0 or not self.admits(member):
            batch.kind = self.crews.modes[member].batch_kind if member >= 0 else 0
            batch.admitted = batch.placed = batch.loaded = batch.emptied = 0
            batch.opened = since
        batch.admitted, batch.inside = batch.admitted + 1, batch.inside + 1
        batch.spans, batch.loaded = batch.spans ^ span, max(batch.loaded, until)

    def run(
        self, operation: int, robot: int, follows: bool, since: int, start: int, end: int
    ) -> None:
        """The robot has been free ``since``."""
        batch, kind = self.of[robot], self.crews.modes[operation].batch_kind
        if self.data.member_of[operation] < 0 or not kind:
            if not (follows or batch.inside):
                batch.admitted = batch.loaded = batch.emptied = 0
                batch.opened = since
            batch.kind, batch.admitted = kind, batch.admitted + 1
        if follows:
            batch.placed += 1
        else:
            batch.placed, batch.leader, batch.start, batch.end = 1, operation, start, end

    def unload(self, span: int, robot: int, end: int) -> None:
        batch = self.of[robot]
        batch.inside, batch.spans = batch.inside - 1, batch.spans ^ span
        batch.emptied = max(batch.emptied, end)
