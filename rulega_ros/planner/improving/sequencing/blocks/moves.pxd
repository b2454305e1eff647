cimport cython
from rulega_ros.planner.improving.sequencing.blocks.shop cimport Cast, Gap, Shop, Stop
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Move:
    whole cost, rivals, stop, cast, side
    Gap gaps[2]

@cython.final
cdef class Moves:
    cdef ProblemData data
    cdef Shop shop
    cdef Chance chance
    cdef Memory memory
    cdef whole turn, tenure, length, to_beat, effort
    cdef double thrift, absence
    cdef Move* allowed
    cdef Move* forbidden
    cdef Gap* gaps
    cdef whole* path
    cdef int** places
    cdef int* barred_until

    cdef void make_best(self, whole last) noexcept nogil
    cdef void trace_path(self, whole stop) noexcept nogil
    cdef void weigh_blocks(self) noexcept nogil
    @cython.locals(is_barred=bint)
    cdef void weigh(self, whole number, whole side, whole least, whole most) noexcept nogil
    @cython.locals(is_barred=bint)
    cdef void weigh_casts(self, whole operation) noexcept nogil
    @cython.locals(seats=whole, seat=whole, longest=whole, back=whole, before=whole, after=whole)
    cdef inline whole find_gaps(self, whole operation, Cast* cast, whole ready, whole behind) noexcept nogil
    cdef inline int* first_ending_after(self, whole robot, whole time) noexcept nogil
    cdef inline bint is_shunned(self, whole operation, Cast* cast) noexcept nogil
    cdef inline bint is_chosen(self, Move* best, whole cost) noexcept nogil
    cdef void reorder(self, Move* move) noexcept nogil
    @cython.locals(is_made=bint)
    cdef void recast(self, Move* move) noexcept nogil
    cdef inline int* bar(self, whole one, whole passed, whole side) noexcept nogil
    cdef inline int* shun(self, whole operation, whole robot) noexcept nogil
