cimport cython
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.improving.sequencing.jobs.fitting cimport Fitting
from rulega_ros.planner.improving.sequencing.jobs.lanes cimport Lanes
from rulega_ros.planner.improving.sequencing.jobs.network cimport Network
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Rebuilder:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Lanes lanes
    cdef Network network
    cdef Fitting fitting
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Elite elite
    cdef object tuning
    cdef bint is_whole, is_loaded
    cdef whole jobs, anchors, most_taken, taken_count, nearness, built, front
    cdef double cost, temperature, cold, cooling
    cdef double* weight
    cdef whole* score
    cdef whole* best_score
    cdef whole* queue
    cdef whole* taken
    cdef whole* pivots
    cdef whole* rank
    cdef whole* kept_time

    cdef void search(self) noexcept nogil
    cdef void build(self) noexcept nogil
    cdef bint append(self, whole job) noexcept nogil
    cdef void take_out(self) noexcept nogil
    cdef bint put_back(self, double ceiling) noexcept nogil
    cdef bint settle(self, double ceiling) noexcept nogil
    cdef void revert(self) noexcept nogil
    cdef double measure(self) noexcept nogil
    cdef double weigh(self) noexcept nogil
    cdef void set_targets(self, whole room) noexcept nogil
    @cython.locals(is_valid=bint)
    cdef bint confirm(self) noexcept nogil
    cdef void sort_order(self) noexcept nogil
    cdef bint decode(self) noexcept nogil
    cdef bint spend(self) noexcept nogil
