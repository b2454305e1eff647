cimport cython
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole
from rulega_ros.planner.improving.packing.project cimport Project

@cython.final
cdef class Lists:
    cdef Project project
    cdef Chance chance
    cdef Memory memory
    cdef int* mark
    cdef int* tally

    cdef void sample(self, bint backward, int* target) noexcept nogil
    cdef void cross(self, int* host, int* donor, whole first, whole last, int* target) noexcept nogil
    cdef void reorder(self, int* host, int* donor, whole first, whole last, int* target) noexcept nogil
    cdef void shift(self, int* order, whole first, whole last) noexcept nogil
