cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole LOOSE

cdef struct Visit:
    whole end, tail, duration, setup
    int operation, robot, begin, tool, place, mounted

@cython.final
cdef class Graph:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Crews crews
    cdef Memory memory
    cdef whole critical_count
    cdef bint has_setups
    cdef Visit** lines
    cdef Visit** line_ends
    cdef Visit** cursors
    cdef Visit** visits
    cdef whole* ready
    cdef whole* behind
    cdef whole* tail
    cdef whole* cause
    cdef whole* critical
    cdef whole* resource_lanes
    cdef double* price

    cdef void survey(self, whole first, whole* score, double* weight) noexcept nogil
    cdef void find_heads(self, whole first) noexcept nogil
    cdef Visit* last_before(self, whole robot, whole position) noexcept nogil
    cdef whole find_cause(self, whole position) noexcept nogil
    cdef void set_targets(self, whole* score, double* weight) noexcept nogil
    cdef void find_tails(self) noexcept nogil
    cdef whole lanes(self, whole operation) noexcept nogil
    cdef Visit* first_ending_after(self, whole robot, whole time) noexcept nogil
