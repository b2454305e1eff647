from rulega_ros.planner.decoding.banker cimport Banker
from rulega_ros.planner.paper.rule_decoder cimport RuleDecoder
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.heap cimport Heap
from rulega_ros.planner.support.memory cimport whole

cdef class CellA1(RuleDecoder):
    cdef Banker banker
    cdef Heap backlog
    cdef whole time, width, ready_count
    cdef whole* ready
    cdef whole* soonest
    cdef whole* refused_at
    cdef whole* rank
    cdef whole* follows

    cdef bint decode(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef whole decide(self, unsigned char* rules, whole decision, Budget budget) noexcept nogil
    cdef whole find_able(self) noexcept nogil
    cdef whole most_urgent(self, whole count) noexcept nogil
    cdef void offer(self, whole operation) noexcept nogil
    cdef void refill(self, whole count) noexcept nogil
    cdef bint may_widen(self) noexcept nogil
