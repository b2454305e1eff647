cimport cython

@cython.final
cdef class Chance:
    cdef unsigned long long state

    cpdef unsigned long long bits(self) noexcept nogil
    cpdef int below(self, int limit) noexcept nogil
    cpdef double uniform(self) noexcept nogil
