cimport cython
from rulega_ros.planner.paper.a1_cell cimport CellA1
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class TaskOrder:
    cdef CellA1 a1
    cdef ProblemData data
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Elite elite
    cdef whole count, rule_count, rule, kept_rule, band, kept_band
    cdef whole* order
    cdef whole* kept_order
    cdef whole* queues
    cdef whole* score
    cdef whole* kept_score
    cdef whole* likely_rules
    cdef unsigned char* rules

    cdef void climb(self) noexcept nogil
    cdef void change(self) noexcept nogil
    cdef bint decode(self) noexcept nogil
