cimport cython
from rulega_ros.planner.banker cimport Banker
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

@cython.final
cdef class Floor:
    cdef Layout layout
    cdef Memory memory
    cdef Banker banker
    cdef whole* blank
    cdef whole* free
    cdef whole* robot_free
    cdef whole* robot_tool
    cdef whole* crew
    cdef whole* turn
    cdef whole turns

    cdef void reset(self) noexcept nogil
    cdef bint allows(self, whole operation, whole time) noexcept nogil
    cdef bint is_ready(self, whole robot, whole operation, whole time) noexcept nogil
    cdef whole begin(self, whole operation, whole time) noexcept nogil
    cdef whole best_option(self, whole operation, whole time) noexcept nogil
    cdef void add_uses(self, whole operation, whole sign) noexcept nogil
    cdef void release(self, whole task) noexcept nogil
