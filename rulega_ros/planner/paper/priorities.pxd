cimport cython
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole RULES, RANDOM, RSM, RSM2

@cython.final
cdef class Priorities:
    cdef ProblemData data
    cdef Memory memory
    cdef readonly bint complete
    cdef object table
    cdef whole index_mask
    cdef whole* keys
    cdef whole* earliest_end
    cdef whole* latest_start
    cdef whole* reached
    cdef whole* sums
    cdef whole* total
    cdef whole* total_time

    cdef bint count_successors(self, Budget budget) noexcept nogil
    cdef void count_block(self, whole first) noexcept nogil
    cdef whole choose(self, whole rule, whole* able, whole count, Chance chance) noexcept nogil
    cdef whole least_delaying(self, whole rule, whole* able, whole count) noexcept nogil
    cdef whole passing(self, whole end, whole* able, whole count) noexcept nogil
