cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.problem.data cimport ProblemData, Rows
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole SLACK

cdef struct Side:
    whole path, outer, limit
    int neighbour, relative

cdef struct Stop:
    Side sides[2]
    whole duration
    int position, mark, operation, robot, seats, twin

cdef struct Cast:
    whole time
    int lead, partner
    int robots[2]

cdef struct Gap:
    whole ends[2]

@cython.final
cdef class Shop:
    cdef ProblemData data
    cdef Crews crews
    cdef Memory memory
    cdef whole size, stamp, effort
    cdef bint has_choices, has_pairs
    cdef Rows* links
    cdef Stop* stops
    cdef Cast* casts
    cdef Gap* left
    cdef whole* first_cast
    cdef whole* cast
    cdef whole* order
    cdef whole* aside
    cdef whole* last_on
    cdef whole* ready
    cdef whole* line_length
    cdef int** lines

    cdef void fill_casts(self, object casts) except *
    cdef void fill_stops(self) except *
    cdef void take_up(self, whole* order, whole* cast) noexcept nogil
    cdef void give(self, whole operation, whole cast) noexcept nogil
    cdef void seat(self, whole operation, whole lead, whole partner, whole duration) noexcept nogil
    cdef void staff(self, whole operation, whole cast) noexcept nogil
    cdef inline whole stop_in(self, whole operation, whole seat) noexcept nogil
    cdef void list_line(self, whole robot, whole member) noexcept nogil
    cdef inline whole job_path(self, whole operation, whole side) noexcept nogil
    cdef inline void find_paths(self, whole side, whole position) noexcept nogil
    cdef void find_all_paths(self) noexcept nogil
    @cython.locals(first=whole, last=whole)
    cdef bint move(self, whole operation, whole cast, Gap* gaps) noexcept nogil
    cdef void lift(self, whole operation) noexcept nogil
    cdef void lower(self, whole operation, whole cast, Gap* gaps) noexcept nogil
    cdef bint mark_followers(self, whole operation, whole first, whole last) noexcept nogil
    cdef inline void mark_next(self, whole operation) noexcept nogil
    cdef void shift_marked(self, whole operation, whole first, whole last) noexcept nogil
    cdef inline void join(self, whole before, whole after) noexcept nogil
    cdef void charge(self, whole effort) noexcept nogil
