cimport cython
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.improving.sequencing.blocks.moves cimport Moves
from rulega_ros.planner.improving.sequencing.blocks.pool cimport Pool
from rulega_ros.planner.improving.sequencing.blocks.shop cimport Shop, Stop
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.elite cimport Elite
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class TabuSearch:
    cdef ProblemData data
    cdef Decoder decoder
    cdef Shop shop
    cdef Moves moves
    cdef Pool pool
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Elite elite
    cdef object casts, tuning
    cdef whole level, target, turn, last_gain, patience, excess, base_excess, far, round_length
    cdef double thrift
    cdef bint is_news
    cdef whole* best_order
    cdef whole* best_cast
    cdef whole* base_order
    cdef whole* base_cast
    cdef whole* score

    cdef void search(self) noexcept nogil
    cdef void keep_as_base(self) noexcept nogil
    cdef void begin_run(self) noexcept nogil
    cdef void aim_below(self) noexcept nogil
    cdef whole find_worst_end(self) noexcept nogil
    cdef void confirm(self) noexcept nogil
    cdef bint spend(self) noexcept nogil
