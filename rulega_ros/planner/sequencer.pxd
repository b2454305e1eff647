cimport cython
from rulega_ros.planner.a1 cimport A1
from rulega_ros.planner.budget cimport Budget
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.elite cimport Elite
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

@cython.final
cdef class Sequencer:
    cdef Layout layout
    cdef Memory memory
    cdef A1 a1
    cdef Chance chance
    cdef Budget budget
    cdef readonly Elite elite
    cdef whole count, rule_count, rule, kept_rule
    cdef bint strict, kept_strict
    cdef whole* sequence
    cdef whole* kept_sequence
    cdef whole* score
    cdef whole* kept_score
    cdef whole* rank
    cdef whole* turn
    cdef whole* rule_numbers
    cdef unsigned char* rules

    cdef void climb(self) noexcept nogil
    cdef void change(self) noexcept nogil
    cdef bint decode(self) noexcept nogil
