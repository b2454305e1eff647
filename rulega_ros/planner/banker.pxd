cimport cython
from rulega_ros.planner.layout cimport Layout, Rows
from rulega_ros.planner.memory cimport Memory, whole

@cython.final
cdef class Banker:
    cdef Layout layout
    cdef Memory memory
    cdef Rows claims
    cdef whole* claimant
    cdef whole* settled
    cdef whole* holding
    cdef whole* holders
    cdef whole* pending
    cdef whole* unheld
    cdef whole* spare
    cdef whole* verdict
    cdef whole* judged_at
    cdef whole holder_count, version

    cdef void reset(self) noexcept nogil
    cdef bint must_acquire(self, whole task) noexcept nogil
    cdef bint admits(self, whole operation) noexcept nogil
    cdef void acquire(self, whole task) noexcept nogil
    cdef void release(self, whole task) noexcept nogil
    cdef void settle(self, whole operation) noexcept nogil
    cdef bint is_safe_with(self, whole task) noexcept nogil
    cdef bint can_finish(self, whole task) noexcept nogil
    cdef void add_holds(self, whole* units, whole task, whole sign) noexcept nogil
