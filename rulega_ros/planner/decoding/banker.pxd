cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.decoder cimport Decoder
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.heap cimport Heap
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Banker:
    cdef readonly ProblemData data
    cdef readonly Decoder decoder
    cdef Timeline timeline
    cdef Crews crews
    cdef Memory memory
    cdef Heap ready
    cdef bint can_lock, is_proven
    cdef readonly whole count
    cdef whole version, open_windows, owed_count, way_count, way_next, stamp, first_left, starters
    cdef whole* ranked
    cdef whole* hints
    cdef whole* missing
    cdef whole* placed
    cdef whole* begun
    cdef whole* windows_opened
    cdef whole* owed_at_start
    cdef whole* owed
    cdef whole* is_owed
    cdef whole* is_awaited
    cdef whole* way
    cdef whole* way_crew
    cdef whole* seen
    cdef whole* waiting
    cdef whole* closure
    cdef whole* seeds
    cdef whole* debtors
    cdef whole* is_contested

    cdef void reset(self) noexcept nogil
    cdef bint repeat_hints(self) noexcept nogil
    cdef void owe(self, whole operation) noexcept nogil
    cdef bint estimate(self, whole operation) noexcept nogil
    cdef bint must_queue(self, whole operation) noexcept nogil
    cdef bint takes_hold(self, whole operation) noexcept nogil
    cdef whole setup_start(self, whole operation) noexcept nogil
    cdef bint is_premature(self, whole operation) noexcept nogil
    cdef bint place(self, whole operation) noexcept nogil
    cdef bint is_risky(self, whole operation) noexcept nogil
    cdef whole next_on_way(self) noexcept nogil
    cdef bint may_follow(self) noexcept nogil
    cpdef whole follow_way(self) noexcept nogil
    cdef void adopt(self, whole operation, whole* crew) noexcept nogil
    cdef void adopt_lead(self, whole operation) noexcept nogil
    cdef bint commit(self, whole operation) noexcept nogil
    cdef bint vouch(self, whole length, bint hinted) noexcept nogil
    cdef whole drain(self, whole at, whole seeds, bint hinted) noexcept nogil
    cdef whole gather(self, whole seeds, whole task) noexcept nogil
    cdef whole visit(self, whole operation, whole count) noexcept nogil
    cdef void line_up(self, whole count, whole at) noexcept nogil
    cdef whole first_unplaced(self) noexcept nogil
    cpdef void settle(self, whole way_end) noexcept nogil
