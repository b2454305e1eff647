cimport cython
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole LED, STAFFED

cdef struct Mode:
    whole duration, change, release
    whole wait[2]
    whole* arrival
    int predecessor[2]
    int robot, seats, begin, finish, tool, form, batch_kind
    char is_plain, is_rare, is_chosen, uses, holds, has_chores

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
    cdef whole* balance
    cdef readonly whole changes, excess

    cdef void fill_modes(self) except *
    cdef whole robot_in(self, whole operation, whole seat) noexcept nogil
    cdef whole robot_of_span(self, whole span) noexcept nogil
    cdef whole place(self, whole stated) noexcept nogil
    cdef whole time_on(self, whole operation, whole option) noexcept nogil
    @cython.locals(alike=whole, likeness=whole)
    cdef whole option_for(self, whole operation, whole seat, whole robot) noexcept nogil
    @cython.locals(has_mounted=bint, is_fetched=bint)
    cpdef bint may_refine(self, whole operation, whole present, whole option) noexcept nogil
    cpdef whole lead_of(self, whole operation) noexcept nogil
    cdef bint has_seat(self, whole operation, whole robot, whole seats) noexcept nogil
    cdef whole tool_on(self, whole operation, whole robot) noexcept nogil
    cpdef void assign(self, whole operation, whole seat, whole option) noexcept nogil
    cdef void assign_all(self, whole operation, whole* options) noexcept nogil
    @cython.locals(is_new=bint)
    cdef void seat(self, whole operation, whole seat, whole option) noexcept nogil
    cdef void seat_usual_partners(self, whole operation) noexcept nogil
    cdef void staff_as_usual(self, whole operation) noexcept nogil
    cpdef void host(self, whole operation, whole chore) noexcept nogil
    cpdef void loosen(self, whole operation) noexcept nogil
    cdef void restore_stand_in(self, whole operation) noexcept nogil
    cdef void unchoose(self, whole operation) noexcept nogil
    cdef void note(self, whole operation) noexcept nogil
    cdef void refresh_around(self, whole operation) noexcept nogil
    cdef void refresh(self, whole operation) noexcept nogil
    @cython.locals(has_stock=bint, opens=bint)
    cdef void refresh_rules(self, whole operation) noexcept nogil
    cdef void book(self, whole form, whole sign) noexcept nogil
    cdef void keep(self) noexcept nogil
    cpdef void revert(self, whole changes) noexcept nogil
    cpdef bint is_led(self, whole operation) noexcept nogil
    cpdef bint is_chosen(self, whole operation) noexcept nogil
    cdef bint is_settled(self, whole operation) noexcept nogil
