cimport cython
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Mode:
    whole duration, change, release
    whole wait[2]
    whole* arrival
    int predecessor[2]
    int robot, seats, begin, finish, tool
    char is_plain, is_rare, is_chosen, uses

@cython.final
cdef class Crews:
    cdef ProblemData data
    cdef Memory memory
    cdef Mode* modes
    cdef whole* crew
    cdef whole* kept_crew
    cdef whole* kept_chosen
    cdef whole* changed
    cdef whole* is_changed
    cdef readonly whole changes

    cdef void fill_modes(self) except *
    cdef whole robot_in(self, whole operation, whole seat) noexcept nogil
    cdef whole robot_of_span(self, whole span) noexcept nogil
    cdef whole place(self, whole stated) noexcept nogil
    cdef whole time_on(self, whole operation, whole option) noexcept nogil
    cpdef void assign(self, whole operation, whole seat, whole option) noexcept nogil
    cdef void unchoose(self, whole operation) noexcept nogil
    cdef void note(self, whole operation) noexcept nogil
    cdef void refresh_around(self, whole operation) noexcept nogil
    cdef void refresh(self, whole operation) noexcept nogil
    cdef void keep(self) noexcept nogil
    cpdef void revert(self, whole changes) noexcept nogil
    cpdef bint is_chosen(self, whole operation) noexcept nogil
    cdef bint is_settled(self, whole operation) noexcept nogil
