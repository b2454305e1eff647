cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.improving.sequencing.edits cimport Edits
from rulega_ros.planner.improving.sequencing.graph cimport Graph, Visit
from rulega_ros.planner.problem.data cimport ProblemData, Rows
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class ProcessMoves:
    cdef ProblemData data
    cdef Graph graph
    cdef Edits edits
    cdef Crews crews
    cdef Chance chance
    cdef Memory memory
    cdef whole batching_count, needy_count
    cdef whole* batching
    cdef whole* needy

    @cython.locals(is_leader=bint)
    cdef bint rebatch(self) noexcept nogil
    cdef bint set_joining(self, whole operation, bint joins) noexcept nogil
    cdef whole opener_of(self, whole operation) noexcept nogil
    cdef bint rehost(self) noexcept nogil
    cdef bint move_chore(self) noexcept nogil
    cdef bint host_change(self, whole operation) noexcept nogil
    cdef bint host_refill(self, whole operation) noexcept nogil
    cdef whole any_of(self, Rows helpers, whole row) noexcept nogil
    cdef whole host_before(self, whole operation, whole earliest, whole helper) noexcept nogil
