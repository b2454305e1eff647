cimport cython
from rulega_ros.planner.memory cimport Memory, whole

cdef struct Rows:
    whole* start
    whole* item
    whole* amount

@cython.final
cdef class Layout:
    cdef readonly object instance, stocks
    cdef Memory memory
    cdef whole size, robots, resources, tasks, levels, seats
    cdef Rows predecessors, successors, uses, other_uses, holds, options
    cdef whole* order
    cdef whole* duration
    cdef whole* release
    cdef whole* task_of
    cdef whole* tool
    cdef whole* first_seat
    cdef whole* robot_ready
    cdef whole* robot_tool
    cdef whole* robot_change
    cdef whole* task_level
    cdef whole* task_due
    cdef whole* task_end
    cdef whole* task_size
    cdef whole* task_holding
    cdef whole* unheld
    cdef double* weight

    cdef Rows rows(self, object links) except *
    cdef void weigh(self) except *
    cdef whole units_used(self, whole operation, whole resource) noexcept nogil
    cdef double measure(self, whole* task_end, whole* score) noexcept nogil
    cdef bint is_better(self, whole* score, whole* other) noexcept nogil
