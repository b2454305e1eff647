cimport cython
from rulega_ros.planner.banker cimport Banker
from rulega_ros.planner.heap cimport Heap
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole
from rulega_ros.planner.timeline cimport Timeline

@cython.final
cdef class Merge:
    cdef Layout layout
    cdef Memory memory
    cdef Timeline timeline
    cdef Banker banker
    cdef Heap old, new, unreleased
    cdef whole old_count, window_count, parked_count, parked_version, clock
    cdef whole* rank
    cdef whole* keeps_crew
    cdef whole* missing
    cdef whole* window
    cdef whole* parked
    cdef whole* order

    cdef bint place_all(self) noexcept nogil
    cdef void offer(self, whole operation) noexcept nogil
    cdef void park(self, whole operation) noexcept nogil
    cdef bint unpark(self) noexcept nogil
    cdef whole choose(self) noexcept nogil
    cdef whole first_old(self) noexcept nogil
    cdef whole best_new(self) noexcept nogil
    cdef void try_out(self, whole operation) noexcept nogil
    cdef bint is_more_urgent(self, whole operation, whole other) noexcept nogil
    cdef bint slips_in(self, whole operation, whole other) noexcept nogil
    cdef void withdraw(self, whole operation) noexcept nogil
    cdef void commit(self, whole operation) noexcept nogil
