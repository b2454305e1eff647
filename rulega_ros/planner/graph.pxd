cimport cython
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

cdef struct Node:
    whole end, tail, ready, behind, duration
    whole release, wait_before, wait_after
    int previous, following, predecessor, successor
    int robot, option, index, position
    bint more_before, more_after

@cython.final
cdef class Graph:
    cdef Layout layout
    cdef Memory memory
    cdef Node* nodes
    cdef whole** lines
    cdef whole* line_length
    cdef whole* order
    cdef whole* sinks
    cdef whole* marked
    cdef whole* aside
    cdef whole makespan, sink_count, stamp

    cdef void load(self, list order, list crew) except *
    cdef void insert(self, whole operation, whole option, whole index) noexcept nogil
    cdef void remove(self, whole operation) noexcept nogil
    cdef whole move(self, whole operation, whole option, whole index) noexcept nogil
    cdef void shift(self, whole operation, whole target) noexcept nogil
    cdef whole update(self, whole first, whole last) noexcept nogil
    cdef whole critical_path(self, whole* path, Chance chance) noexcept nogil
