cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.improving.sequencing.graph cimport Graph
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Edits:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Crews crews
    cdef Graph graph
    cdef Chance chance
    cdef Memory memory
    cdef whole first, last, stamp
    cdef double critical_share
    cdef whole* order
    cdef whole* position
    cdef whole* kept_order
    cdef whole* marked
    cdef whole* aside

    cdef whole pick(self) noexcept nogil
    cdef void touch(self, whole position) noexcept nogil
    cdef void touch_crews(self) noexcept nogil
    cdef void shift(self, whole operation, whole target, bint keep_lanes) noexcept nogil
    cdef void shift_with_lanes(self, whole operation, whole target) noexcept nogil
    cdef void shift_from(self, whole operation, whole target, bint keep_lanes, whole lanes) noexcept nogil
    cdef void put_between(self, whole operation, whole before, whole after) noexcept nogil
    cdef void sort(self, whole* keys) noexcept nogil
    cdef bint unblock(self) noexcept nogil
    cdef whole blocking_span(self) noexcept nogil
    cdef whole last_span_inside(self, whole robot) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void undo(self) noexcept nogil
