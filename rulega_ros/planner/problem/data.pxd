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
    cdef whole size, robots, resources, tasks, levels, seats, places, spans, deadlines
    cdef whole forms, tools, stocks, first_chore, settled, period, moment
    cdef bint has_windows, has_breaks, has_batches, has_chores, has_travel
    cdef Rows partners, changers, takes, members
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
    cdef whole* is_varied
    cdef whole* form_of
    cdef whole* first_option
    cdef whole* form_robots
    cdef whole* form_place
    cdef whole* stated_place
    cdef whole* way
    cdef whole* is_ahead
    cdef whole* is_crew
    cdef whole* joins
    cdef whole* batch_kind
    cdef whole* robot_batch
    cdef whole* resumable
    cdef whole* is_changed_empty
    cdef whole* needs_changer
    cdef whole** changes
    cdef whole* gives
    cdef whole* stock_room
    cdef whole* refill_row
    cdef whole* refill_time
    cdef whole* refill_place
    cdef whole* task_level
    cdef whole* task_due
    cdef whole* task_end
    cdef whole* task_size
    cdef double* weight
    cdef double* load

    cdef Rows rows(self, object links) except *
    cdef void read_forms(self) except *
    cdef void read_hours(self) except *
    cdef void read_tools(self) except *
    cdef void read_stock(self) except *
    cdef void read_places(self) except *
    cdef void read_spans(self) except *
    cdef void read_objective(self) except *
    cdef whole option_of(self, whole row, whole robot) noexcept nogil
    cdef whole seat_row(self, whole operation, whole form, whole seat) noexcept nogil
    cdef bint has_same_effects(self, whole one, whole other) noexcept nogil
    cdef whole change_time(self, whole robot, whole old, whole new) noexcept nogil
    cdef whole end_of(self, whole task, whole* end) noexcept nogil
    cdef double measure(self, whole* start, whole* end, whole* score) noexcept nogil
    cdef bint is_better(self, whole* score, whole* other) noexcept nogil
