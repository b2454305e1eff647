cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.improving.sequencing.jobs.lanes cimport Claim, Lane, Lanes
from rulega_ros.planner.improving.sequencing.jobs.network cimport Mark, Network
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Choice:
    whole bound, rank, lane, position

cdef struct Step:
    whole kind, subject, detail, is_tied, time
    Choice taken, best

@cython.final
cdef class Fitting:
    cdef ProblemData data
    cdef Crews crews
    cdef Lanes lanes
    cdef Network network
    cdef Chance chance
    cdef Memory memory
    cdef whole job, first, last, pivot, latest, strays, tries, tries_left, noise
    cdef whole root_width, start
    cdef double blink, reach
    cdef bint is_found
    cdef Step* steps
    cdef Choice* choices
    cdef whole* first_step
    cdef whole* length

    cdef bint fit(self, whole job, whole limit, whole pivot) noexcept nogil
    @cython.locals(is_found=bint)
    cdef bint fit_last(self, whole job) noexcept nogil
    @cython.locals(is_root=bint, has_child=bint, is_deep=bint)
    cdef bint descend(self, whole index, whole strays) noexcept nogil
    cdef whole advance(self, whole index) noexcept nogil
    cdef inline bint serve(self, whole index) noexcept nogil
    cdef inline bint is_open(self, Claim* claim, whole index) noexcept nogil
    cdef bint take(self, Step* step) noexcept nogil
    cdef void remember(self) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef whole list_options(self, Step* step, Choice* choices) noexcept nogil
    cdef whole promise(self, whole operation, whole option) noexcept nogil
    cdef whole list_places(self, whole index, Choice* choices) noexcept nogil
    @cython.locals(is_root=bint)
    cdef whole list_lane(self, whole index, whole number, Choice* choices, whole count) noexcept nogil
    cdef inline whole behind(self, whole operation) noexcept nogil
    cdef whole offer(self, Choice* choices, whole count, whole bound, whole rank, whole lane, whole position) noexcept nogil
