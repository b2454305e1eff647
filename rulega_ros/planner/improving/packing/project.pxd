cimport cython
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Side:
    int* row
    int* before
    whole* wait
    whole* release
    whole* tail
    char* delayed
    int* order

@cython.final
cdef class Project:
    cdef readonly object counting
    cdef Memory memory
    cdef readonly whole size, steps, words
    cdef whole entries, critical_path
    cdef whole* duration
    cdef whole* demand
    cdef whole* capacity
    cdef whole* guard
    cdef double mean_duration
    cdef double* weight
    cdef Side* sides
    cdef readonly bint has_ways
    cdef whole stocks
    cdef whole* first_way
    cdef whole* way_duration
    cdef whole* way_demand
    cdef whole* takes
    cdef whole* allowed
    cdef double* value

    cdef void read_pools(self) except *
    cdef void read_ways(self, object lengths) except *
    cdef void read_side(self, Side* side, object links, object order, object release) except *
    cdef void measure_tails(self, Side* side, Side* other) noexcept
