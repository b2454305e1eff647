cimport cython

@cython.final
cdef class Budget:
    cdef readonly long long spent
    cdef readonly long long allowed
    cdef readonly double deadline
    cdef readonly bint stopped
    cdef readonly object cancel
    cdef long long until_look
    cdef double next_poll

    cpdef bint take(self, long long placements) noexcept nogil
    cpdef void refund(self, long long placements) noexcept nogil
    cpdef void charge(self, long long placements) noexcept nogil
    cpdef long long left(self) noexcept nogil
    cpdef bint expired(self) noexcept nogil
    cpdef void stop(self) noexcept nogil
    cpdef double now(self) noexcept nogil
