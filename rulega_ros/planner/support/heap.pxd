cimport cython
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Heap:
    cdef Memory memory
    cdef whole* key
    cdef whole* items
    cdef whole count, room

    cdef Heap empty_copy(self)
    cdef void push(self, whole item) noexcept nogil
    cdef whole pop(self) noexcept nogil
