from rulega_ros.planner.paper.priorities cimport Priorities
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef class RuleDecoder:
    cdef ProblemData data
    cdef Priorities priorities
    cdef Chance chance
    cdef Memory memory
    cdef whole watched
    cdef whole* able
    cdef whole* choices
    cdef whole* order
    cdef whole* start
    cdef whole* end
    cdef whole* crew

    cdef bint run(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef bint decode(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef whole choose(self, unsigned char* rules, whole decision, whole count) noexcept nogil
    cdef void note_choices(self, whole count) noexcept nogil
