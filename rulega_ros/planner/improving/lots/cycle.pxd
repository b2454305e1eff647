cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Cycle:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Crews crews
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef whole size, copies, measured, seats
    cdef bint has_chores
    cdef public double temperature
    cdef readonly double best_pace
    cdef double cost, pace, thrift, repeats
    cdef double* phase
    cdef double* kept_phase
    cdef double* best_phase
    cdef whole* best_crew
    cdef whole* best_hosted
    cdef whole* line
    cdef whole* lag
    cdef whole* forward
    cdef whole* first_of

    cdef void anneal(self) noexcept nogil
    cdef bint change(self) noexcept nogil
    cdef void move_beside(self, whole operation) noexcept nogil
    cdef void move(self, whole operation, double by, bint with_task) noexcept nogil
    @cython.locals(is_new_form=bint)
    cdef bint recast(self, whole operation) noexcept nogil
    cdef bint trade(self, whole operation) noexcept nogil
    cdef void rehost(self, whole operation) noexcept nogil
    cdef void repeat_crews(self) noexcept nogil
    cdef whole line_up(self) noexcept nogil
    cdef double measure(self) noexcept nogil
    cdef void keep(self, double cost) noexcept nogil
