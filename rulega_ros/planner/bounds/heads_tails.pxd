cimport cython
from rulega_ros.planner.support.heap cimport Heap
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class HeadsTails:
    cdef Memory memory
    cdef Heap waiting
    cdef whole size
    cdef readonly whole critical_path
    cdef whole* row
    cdef whole* before
    cdef whole* wait
    cdef whole* order
    cdef whole* duration
    cdef whole* head
    cdef whole* tail
    cdef whole* by_head
    cdef whole* left

    cdef void propagate(self) except *
    cpdef tuple fit(self, dict units, whole capacity)
    cdef whole serve(self, whole now, whole until, whole capacity) noexcept
