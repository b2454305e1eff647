cimport cython
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole
from rulega_ros.planner.rulebook cimport Rulebook

cdef struct Bits:
    unsigned long long low, high

cdef struct Job:
    Bits bit, successors
    unsigned long long need
    whole entry
    whole padding[2]

@cython.final
cdef class BitA1:
    cdef Layout layout
    cdef Memory memory
    cdef Rulebook rulebook
    cdef Chance chance
    cdef unsigned long long all_free
    cdef whole digits
    cdef Bits* counts
    cdef Bits* missing
    cdef Bits* fitting
    cdef Job* jobs
    cdef unsigned char* ranks
    cdef whole* running
    cdef whole* able
    cdef whole* order
    cdef whole* start
    cdef whole* end
    cdef whole* choices

    cdef void fill_counts(self) except *
    cdef void fill_fitting(self, object counts) except *
    cdef void decode(self, unsigned char* rules, whole watched) noexcept nogil
    cdef void note_choices(self, Bits able) noexcept nogil
    cdef inline whole choose(self, whole rule, Bits able) noexcept nogil
    cdef whole spell(self, Bits able) noexcept nogil

cdef inline unsigned long long _best_end(unsigned char* ranks, unsigned long long bits, size_t offset) noexcept nogil
cdef inline unsigned long long _inner(unsigned long long bits) noexcept nogil
cdef inline Bits _fit(Bits* fitting, Bits able, unsigned long long free) noexcept nogil
cdef inline Bits _count_down(Bits* missing, whole digits, Bits some) noexcept nogil
cdef inline Bits _subtract(Bits* digit, Bits zero, Bits* borrow) noexcept nogil
cdef inline Bits _union(Bits some, Bits others) noexcept nogil
cdef inline Bits _without(Bits some, Bits others) noexcept nogil
cdef inline void _insert(whole* running, whole first, whole last, whole entry) noexcept nogil
