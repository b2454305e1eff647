cimport cython
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

@cython.final
cdef class Moves:
    cdef Layout layout
    cdef Memory memory
    cdef Chance chance
    cdef whole first, last, stamp, reach
    cdef whole* order
    cdef whole* position
    cdef whole* crew
    cdef whole* kept_order
    cdef whole* kept_crew
    cdef whole* marked
    cdef whole* aside
    cdef whole* resource_bits

    cdef bint propose(self) noexcept nogil
    cdef bint reorder(self, whole operation) noexcept nogil
    cdef bint reassign(self, whole operation) noexcept nogil
    cdef bint exchange(self, whole operation) noexcept nogil
    cdef bint join(self, whole operation) noexcept nogil
    cdef bint swap_robots(self, whole operation) noexcept nogil
    cdef bint swap_tasks(self, whole operation) noexcept nogil
    cdef whole near(self, whole position, whole reach) noexcept nogil
    cdef whole any_seat(self, whole operation) noexcept nogil
    cdef whole robot_in(self, whole seat) noexcept nogil
    cdef whole lanes(self, whole operation) noexcept nogil
    cdef whole free_option(self, whole operation, whole robot) noexcept nogil
    cdef void seat(self, whole operation, whole seat, whole option) noexcept nogil
    cdef void shift(self, whole operation, whole target) noexcept nogil
    cdef whole clamp(self, whole operation, whole target) noexcept nogil
    cdef void touch(self, whole position) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void undo(self) noexcept nogil
