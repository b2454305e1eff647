cimport cython
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.improving.sequencing.blocks.shop cimport Shop, Stop
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Move:
    whole excess, operation, passed, side, rivals

@cython.final
cdef class TabuSearch:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Shop shop
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Elite elite
    cdef whole level, target, turn, last_gain, tenure, patience, length, excess, base_excess
    cdef bint is_news
    cdef Move* allowed
    cdef Move* forbidden
    cdef whole* path
    cdef whole* best_order
    cdef whole* base_order
    cdef whole* score
    cdef int* barred_until

    cdef void search(self) noexcept nogil
    cdef void aim_below(self) noexcept nogil
    cdef whole find_worst_end(self) noexcept nogil
    cdef void trace_path(self, whole operation) noexcept nogil
    cdef void weigh_blocks(self) noexcept nogil
    @cython.locals(is_barred=bint)
    cdef void weigh(self, whole operation, whole side, whole least, whole most) noexcept nogil
    cdef void offer(self, Move* best, whole excess, whole operation, whole passed, whole side) noexcept nogil
    cdef void make(self, Move* move) noexcept nogil
    cdef inline int* bar(self, whole operation, whole passed, whole side) noexcept nogil
    cdef void confirm(self) noexcept nogil
    cdef bint spend(self) noexcept nogil
