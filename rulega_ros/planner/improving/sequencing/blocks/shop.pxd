cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.problem.data cimport ProblemData, Rows
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole SLACK

cdef struct Side:
    whole path, outer, limit
    int neighbour, relative

cdef struct Stop:
    Side sides[2]
    whole duration
    int position, mark

@cython.final
cdef class Shop:
    cdef ProblemData data
    cdef Crews crews
    cdef Memory memory
    cdef whole size, stamp, effort
    cdef Rows* links
    cdef Stop* stops
    cdef whole* order
    cdef whole* aside
    cdef whole* last_on
    cdef whole* ready

    cdef void take_up(self, whole* order) noexcept nogil
    cdef inline void find_paths(self, whole side, whole position) noexcept nogil
    cdef void find_all_paths(self) noexcept nogil
    cdef bint move(self, whole operation, whole passed, whole side) noexcept nogil
    cdef bint mark_followers(self, whole operation, whole passed, whole side) noexcept nogil
    cdef void join(self, whole one, whole other, whole side) noexcept nogil
    cdef void charge(self, whole effort) noexcept nogil
