cimport cython
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.improving.sequencing.edits cimport Edits
from rulega_ros.planner.improving.sequencing.graph cimport Graph
from rulega_ros.planner.improving.sequencing.insertions cimport Insertions
from rulega_ros.planner.improving.sequencing.process_moves cimport ProcessMoves
from rulega_ros.planner.improving.sequencing.recasting cimport Recasting
from rulega_ros.planner.improving.sequencing.shuffles cimport Shuffles
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Annealer:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Graph graph
    cdef Edits edits
    cdef Insertions insertions
    cdef Shuffles shuffles
    cdef Recasting recasting
    cdef ProcessMoves process_moves
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Elite elite
    cdef bint is_loaded, is_priced, is_lost
    cdef whole trials, climbs, repairs, chores
    cdef double cost, trial_cost, temperature, duration, climb_rate, cold, cooling, response, ceiling
    cdef double thrift, focus, blur, margin, hope, chore_price
    cdef whole* score
    cdef whole* trial_score
    cdef whole* work
    cdef whole* moves
    cdef double* weight
    cdef double* usage
    cdef double* allowances

    cdef void anneal(self) noexcept nogil
    cdef bint is_climb(self) noexcept nogil
    cdef void regulate(self, whole trials) noexcept nogil
    cdef bint propose(self, whole move, double allowance) noexcept nogil
    cdef bint try_out(self, double allowance) noexcept nogil
    cdef void accept(self) noexcept nogil
    @cython.locals(is_steady=bint)
    cdef void reprice(self) noexcept nogil
    cdef double weigh(self, whole* score) noexcept nogil
    cdef void spend(self, whole placements) noexcept nogil
