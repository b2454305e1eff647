cimport cython
from rulega_ros.planner.layout cimport Layout, Rows
from rulega_ros.planner.memory cimport Memory, whole

cdef whole BLOCKED

cdef struct Step:
    whole release
    whole wait[2]
    int predecessor[2]
    int read[2]
    int write[2]
    int task, tool, seat, seats
    bint has_more

@cython.final
cdef class Timeline:
    cdef Layout layout
    cdef Memory memory
    cdef Rows others
    cdef Step* steps
    cdef whole state_size
    cdef whole* state
    cdef whole* blank
    cdef whole* robot_free
    cdef whole* robot_tool
    cdef whole* task_end
    cdef whole* task_left
    cdef whole* held_from
    cdef whole* work
    cdef whole* stock_at
    cdef whole* start
    cdef whole* end
    cdef whole* crew

    cdef void fill_steps(self, list pairs) except *
    cdef void fill_blank(self, list sizes) except *
    cdef inline whole ready_time(self, whole operation) noexcept nogil
    cdef whole further_ready_time(self, whole operation) noexcept nogil
    cdef whole acquisition_time(self, whole operation) noexcept nogil
    cdef inline whole change_time(self, whole robot, whole tool) noexcept nogil
    cdef void choose_crew(self, whole operation, whole ready) noexcept nogil
    cdef void fit(self, whole operation, whole ready) noexcept nogil
    cdef void commit(self, whole operation) noexcept nogil
    cdef inline void occupy(self, whole robot, whole tool, whole start, whole end) noexcept nogil
    cdef inline void take_resources(self, whole operation, whole start, whole end) noexcept nogil
    cdef void take_stocks(self, whole operation, whole start, whole end) noexcept nogil
    cdef void release(self, whole task) noexcept nogil
    cdef whole place(self, whole* order, whole first, whole last) noexcept nogil
    cdef object draft(self, whole* order)

cdef inline void _take_pair(whole* source, whole* target, whole start, whole end) noexcept nogil
cdef whole _time_with(whole* stock, whole units) noexcept nogil
cdef whole _take(whole* stock, whole units, whole time) noexcept nogil
cdef void _give(whole* stock, whole units, whole time) noexcept nogil
