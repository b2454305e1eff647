cimport cython
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct FeederState:
    whole level, since, last_taking, refilled_at

@cython.final
cdef class Supplies:
    cdef ProblemData data
    cdef Memory memory
    cdef whole state_size
    cdef whole* entries
    cdef whole** levels
    cdef whole** rooms
    cdef FeederState** feeders

    cdef void fill(self, whole* words) except *
    cdef whole ready_time(self, whole form) noexcept nogil
    cdef void commit(self, whole form, whole start, whole end) noexcept nogil
    cdef void await_refill(self, whole stock) noexcept nogil
    cdef void add(self, whole stock, whole* units, whole count, whole time) noexcept nogil
