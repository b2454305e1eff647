cimport cython

ctypedef long long whole

cdef extern from *:
    int leading_zeros "__builtin_clzll" (unsigned long long) noexcept nogil
    int lowest_bit "__builtin_ctzll" (unsigned long long) noexcept nogil

@cython.final
cdef class Memory:
    cdef list blocks

    cdef void* block(self, whole size) except NULL
    cdef whole* zeros(self, whole count) except NULL
    cdef whole* copy_of(self, object values) except NULL
    cdef whole* adopt(self, object array) except NULL
    cdef double* reals(self, whole count) except NULL

cdef list listed(whole* values, whole count)
cdef void copy(whole* target, whole* source, whole count) noexcept nogil
