cimport cython
from rulega_ros.planner.improving.packing.decoder cimport Decoder
from rulega_ros.planner.improving.packing.population cimport Member
from rulega_ros.planner.improving.packing.project cimport Project
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport whole

@cython.final
cdef class Choices:
    cdef Project project
    cdef Decoder decoder
    cdef Chance chance
    cdef double haste, switching, changes

    cdef void begin(self, int* ways) noexcept nogil
    cdef bint sample(self) noexcept nogil
    cdef bint vary(self, Member* host, Member* donor, int* order, whole first, whole last) noexcept nogil
    cdef bint economise(self, Member* host, int* order, whole first, whole last, whole tries) noexcept nogil
    cdef double loss(self, Member* host, whole number, whole way) noexcept nogil
    cdef whole any_way(self, whole number) noexcept nogil
