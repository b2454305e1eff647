cimport cython
from rulega_ros.planner.budget cimport Budget
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.elite cimport Elite
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole
from rulega_ros.planner.moves cimport Moves
from rulega_ros.planner.timeline cimport Timeline

@cython.final
cdef class Annealer:
    cdef Layout layout
    cdef Memory memory
    cdef Timeline timeline
    cdef Moves moves
    cdef Chance chance
    cdef Budget budget
    cdef readonly Elite elite
    cdef double temperature, cold, cooling, tidiness, delay_weight, margin
    cdef readonly double cost
    cdef double trial_cost
    cdef whole stride, stretches, reached, until_sort, delay
    cdef bint loaded
    cdef whole** states
    cdef whole** trial_states
    cdef whole* start
    cdef whole* end
    cdef whole* score
    cdef double* weight

    cdef void wander(self) noexcept nogil
    cdef bint settle(self) noexcept nogil
    cdef bint sort(self) noexcept nogil
    cdef bint try_out(self, double allowance) noexcept nogil
    cdef bint has_rejoined(self, whole placed) noexcept nogil
    cdef double weigh(self) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef void reject(self) noexcept nogil
