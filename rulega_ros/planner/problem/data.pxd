cimport cython
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole NEVER

cdef struct Rows:
    whole* start
    whole* item
    whole* amount

@cython.final
cdef class ProblemData:
    cdef readonly object instance, obligations
    cdef Memory memory
    cdef whole size, robots, resources, tasks, levels, seats, places, spans, clock, deadlines
    cdef bint has_windows, has_breaks
    cdef Rows predecessors, successors, uses, holds, options, sinks
    cdef Rows dependents, windows, opens, closes, span_holds, hours, obliges, gates
    cdef whole* order
    cdef whole* duration
    cdef whole* release
    cdef whole* task_of
    cdef whole* tool
    cdef whole* first_seat
    cdef whole* begin
    cdef whole* finish
    cdef whole* is_carry
    cdef whole* own_time
    cdef whole* tied_to
    cdef whole* member_of
    cdef whole* span_member
    cdef whole* span_robot
    cdef whole* span_last
    cdef whole* span_first
    cdef whole* deadline_of
    cdef whole* deadline
    cdef whole* robot_change
    cdef whole* robot_home
    cdef whole* robot_travels
    cdef whole** arrivals
    cdef whole* task_level
    cdef whole* task_due
    cdef whole* task_end
    cdef whole* task_size
    cdef double* weight

    cdef Rows rows(self, object links) except *
    cdef void read_places(self) except *
    cdef void read_spans(self) except *
    cdef void read_objective(self) except *
    cdef whole option_of(self, whole operation, whole robot) noexcept nogil
    cdef whole end_of(self, whole task, whole* end) noexcept nogil
    cdef double measure(self, whole* start, whole* end, whole* score) noexcept nogil
    cdef bint is_better(self, whole* score, whole* other) noexcept nogil
