cimport cython
from rulega_ros.planner.decoding.chores cimport Chores
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.staffing cimport Staffing
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Decoder:
    cdef ProblemData data
    cdef readonly Timeline timeline
    cdef readonly Crews crews
    cdef Staffing staffing
    cdef Chores chores
    cdef Memory memory
    cdef bint has_pushes, is_half_done
    cdef whole stride, at, base, reached, placements, strikes, last_closer, last_excess
    cdef readonly whole failed, missed
    cdef whole settled, limit, look_back
    cdef whole* tail
    cdef whole* order
    cdef whole* position
    cdef whole* kept_start
    cdef whole* kept_end
    cdef whole* kept_floor
    cdef whole* kept_length
    cdef whole* pushed_by
    cdef whole* kept_pushed_by
    cdef whole** kept_states
    cdef whole** states

    cdef void reset(self) noexcept nogil
    cpdef void put(self, whole position, whole operation) noexcept nogil
    cpdef bint decode(self, whole first, whole last) noexcept nogil
    cdef whole unpush(self, whole first, whole last) noexcept nogil
    cdef void rewind(self, whole position) noexcept nogil
    cdef bint advance(self, whole last) noexcept nogil
    cdef bint is_hopeless(self, whole first, whole last) noexcept nogil
    cdef whole push_openers(self, whole operation) noexcept nogil
    cdef whole push_leader(self, whole operation) noexcept nogil
    cdef void note_push(self, whole cause, whole excess) noexcept nogil
    cdef bint place(self, whole operation) noexcept nogil
    cdef void take_up(self, whole* order, whole* crew) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void revert(self) noexcept nogil
    cpdef object solution(self)
