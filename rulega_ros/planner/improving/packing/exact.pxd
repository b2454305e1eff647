cimport cython
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.memory cimport Memory, whole
from rulega_ros.planner.improving.packing.project cimport Project

ctypedef unsigned long long bits

cdef struct Level:
    whole now
    whole free
    whole running
    whole* ends
    whole* options
    whole* work

@cython.final
cdef class Exact:
    cdef Project project
    cdef Memory memory
    cdef Budget budget
    cdef whole pools, used, room, buckets
    cdef Level* levels
    cdef bits* needs
    cdef whole* linger
    cdef whole* units
    cdef whole* capacity
    cdef whole* end
    cdef whole* path
    cdef whole* best
    cdef whole* heads
    cdef whole* seen
    cdef public whole limit
    cdef readonly bint found

    cdef void read_pools(self) except *
    cdef void lay_out_levels(self) except *
    cpdef bint run(self, Budget budget) except? False
    cdef bint explore(self, whole depth, bits placed) noexcept nogil
    cdef whole list_options(self, Level* level, bits placed) noexcept nogil
    cdef whole earliest(self, Level* level, whole number) noexcept nogil
    cdef bint has_too_much_work(self, Level* level, whole now) noexcept nogil
    cdef void advance(self, Level* level, whole number, whole start) noexcept nogil
    cdef whole* bucket(self, bits placed) noexcept nogil
    cdef bint was_beaten(self, bits placed, whole now) noexcept nogil
    cdef void remember(self, whole depth, bits placed) noexcept nogil
