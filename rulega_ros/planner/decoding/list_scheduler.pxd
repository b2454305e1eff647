cimport cython
from rulega_ros.planner.decoding.banker cimport Banker
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.heap cimport Heap
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class ListScheduler:
    cdef ProblemData data
    cdef Memory memory
    cdef Timeline timeline
    cdef readonly Banker banker
    cdef Heap old, new, unreleased, parked_begun, parked_old, parked_new
    cdef whole old_count, window_count, parked_version, flushed_at, clock, width, allowance
    cdef whole proof_due, proof_gap
    cdef list unproven
    cdef whole* rank
    cdef whole* window

    cdef bint place_up_to(self, whole count) noexcept nogil
    cdef void offer(self, whole operation) noexcept nogil
    cdef void park(self, whole operation) noexcept nogil
    cdef void unpark(self, Heap parked, whole most) noexcept nogil
    cdef whole choose(self) noexcept nogil
    cdef whole first_old(self) noexcept nogil
    cdef whole best_new(self) noexcept nogil
    cdef bint is_more_urgent(self, whole operation, whole other) noexcept nogil
    cdef bint slips_in(self, whole operation, whole other) noexcept nogil
    cdef void withdraw(self, whole operation) noexcept nogil
