from rulega_ros.planner.paper.rule_decoder cimport RuleDecoder
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.memory cimport whole

cdef struct Bits:
    unsigned long long low, high

cdef struct Job:
    Bits bit, successors
    unsigned long long need
    whole entry
    whole padding[2]

cdef class BitA1(RuleDecoder):
    cdef unsigned long long all_free
    cdef whole digits
    cdef Bits* counts
    cdef Bits* missing
    cdef Bits* fitting
    cdef Job* jobs
    cdef unsigned char* ranks
    cdef whole* running

    cdef void fill_counts(self) except *
    cdef void fill_fitting(self) except *
    cdef bint decode(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef inline whole pick(self, whole rule, Bits able) noexcept nogil
    cdef inline whole spell(self, Bits able) noexcept nogil

cdef inline unsigned long long _best_end(unsigned char* ranks, unsigned long long bits, size_t offset) noexcept nogil
cdef inline unsigned long long _inner(unsigned long long bits) noexcept nogil
cdef inline Bits _fit(Bits* fitting, Bits able, unsigned long long free) noexcept nogil
cdef inline Bits _count_down(Bits* missing, whole digits, Bits some) noexcept nogil
cdef inline Bits _subtract(Bits* digit, Bits zero, Bits* borrow) noexcept nogil
cdef inline Bits _union(Bits some, Bits others) noexcept nogil
cdef inline Bits _without(Bits some, Bits others) noexcept nogil
cdef inline void _insert(whole* running, whole first, whole last, whole entry) noexcept nogil
