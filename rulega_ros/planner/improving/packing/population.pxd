cimport cython
from rulega_ros.planner.support.memory cimport Memory, whole
from rulega_ros.planner.improving.packing.decoder cimport Schedule
from rulega_ros.planner.improving.packing.project cimport Project

cdef struct Member:
    Schedule[2] sides
    unsigned char* outline
    double cost
    bint fresh

@cython.final
cdef class Population:
    cdef Project project
    cdef Memory memory
    cdef Member* members
    cdef Member* child
    cdef readonly whole count, room
    cdef whole width, worst, limit
    cdef double slack_worth, most_slack, value_worth
    cdef public double spacing

    cdef void describe(self, Member* member) noexcept nogil
    cdef inline whole distance(self, Member* one, Member* other) noexcept nogil
    cdef void admit(self, Member* member) noexcept nogil
    cdef void copy_member(self, Member* target, Member* source) noexcept nogil
    cdef void find_worst(self) noexcept nogil
    cpdef void clear(self, whole room) except *
    cpdef double mean_distance(self)
    cpdef void learn_from(self, Population other)
    cpdef void become(self, Population other)
