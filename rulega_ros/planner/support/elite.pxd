cimport cython
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Elite:
    cdef ProblemData data
    cdef Memory memory
    cdef readonly whole count
    cdef readonly bint at_goal
    cdef bint has_crews
    cdef whole room, parts
    cdef whole* goal
    cdef whole** plans

    cdef bint wants(self, whole* score) noexcept nogil
    cdef bint add(self, whole* score, whole* order, whole* start, whole* end, whole* crew) noexcept nogil
