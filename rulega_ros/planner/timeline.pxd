cimport cython
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

cdef whole BLOCKED

@cython.final
cdef class Timeline:
    cdef Layout layout
    cdef Memory memory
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
    cdef whole* exclusive
    cdef whole* start
    cdef whole* end
    cdef whole* crew

    cdef list stock_sizes(self)
    cdef void fill_blank(self) except *
    cdef void reset(self) noexcept nogil
    cdef whole ready_time(self, whole operation) noexcept nogil
    cdef whole acquisition_time(self, whole operation) noexcept nogil
    cdef whole robot_time(self, whole robot, whole operation) noexcept nogil
    cdef void choose_crew(self, whole operation, whole ready) noexcept nogil
    cdef void fit(self, whole operation, whole ready) noexcept nogil
    cdef void commit(self, whole operation) noexcept nogil
    cdef void acquire(self, whole task, whole start) noexcept nogil
    cdef void release(self, whole task) noexcept nogil
    cdef whole place(self, whole* order, whole first, whole last) noexcept nogil
    cdef object draft(self, whole* order)

cdef whole _time_with(whole* stock, whole units) noexcept nogil
cdef whole _take(whole* stock, whole units, whole time) noexcept nogil
cdef void _give(whole* stock, whole units, whole time) noexcept nogil
