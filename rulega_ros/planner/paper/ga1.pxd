cimport cython
from rulega_ros.planner.paper.rule_decoder cimport RuleDecoder
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef void _swap(unsigned char* first, unsigned char* second) noexcept nogil
cdef double _fitness(double* costs, whole count, double* sums) noexcept nogil

@cython.final
cdef class GA1:
    cdef ProblemData data
    cdef Memory memory
    cdef RuleDecoder a1
    cdef Chance chance
    cdef Budget budget
    cdef readonly Elite elite
    cdef readonly whole generations
    cdef double medium_odds, hard_odds
    cdef whole size, members
    cdef bint warm
    cdef readonly bint over
    cdef unsigned char* vectors
    cdef unsigned char* survivors
    cdef unsigned char* best_rules
    cdef whole* first_rules
    cdef whole* score
    cdef whole* tried
    cdef double* costs
    cdef double* survivor_costs
    cdef double* sums

    cdef void evolve(self, whole until) noexcept nogil
    cdef void create_ancestors(self, whole until) noexcept nogil
    cdef void cross(self, double homogeneity) noexcept nogil
    cdef void mutate(self, double homogeneity) noexcept nogil
    cdef double soft_mutation(self, unsigned char* rules) noexcept nogil
    cdef double medium_mutation(self, unsigned char* rules) noexcept nogil
    cdef double hard_mutation(self, unsigned char* rules, double cost) noexcept nogil
    cdef void regenerate(self) noexcept nogil
    cdef whole select(self, whole count) noexcept nogil
    cdef whole clone(self, whole member) noexcept nogil
    cdef unsigned char* vector(self, whole member) noexcept nogil
    cdef double evaluate(self, unsigned char* rules) noexcept nogil
