from rulega_ros.planner.paper.rule_decoder cimport RuleDecoder
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.memory cimport whole

cdef class A1(RuleDecoder):
    cdef whole time, free_robots, ready_count, running_count
    cdef whole* capacity
    cdef whole* free
    cdef whole* missing
    cdef whole* ready
    cdef whole* running

    cdef bint decode(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef void initialize(self) noexcept nogil
    cdef inline whole keep_able(self, whole* operations, whole count, whole started) noexcept nogil
    cdef inline void begin(self, whole operation) noexcept nogil
    cdef inline void advance(self) noexcept nogil
    cdef inline void count_resources(self, whole operation, whole sign) noexcept nogil
