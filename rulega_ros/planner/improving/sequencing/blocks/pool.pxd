cimport cython
from rulega_ros.planner.improving.sequencing.blocks.shop cimport Shop
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Member:
    whole end, is_fresh
    whole* start
    whole* cast

@cython.final
cdef class Pool:
    cdef ProblemData data
    cdef Shop shop
    cdef Chance chance
    cdef Memory memory
    cdef whole size, count, room, far, widest
    cdef double spacing
    cdef Member* members
    cdef Member* newcomer
    cdef whole* keys
    cdef whole* order

    cdef void clear(self, whole room, whole far) except *
    cdef void add(self, whole end) noexcept nogil
    cdef void admit(self, Member* member) noexcept nogil
    cdef whole distance(self, Member* one, Member* other) noexcept nogil
    cdef void learn_from(self, Pool other) noexcept
    cdef void breed(self) noexcept nogil
    cdef void scatter(self, Member* member) noexcept nogil
    @cython.locals(is_cut=bint, is_first=bint)
    cdef void blend(self, Member* one, Member* other) noexcept nogil
    cdef void sort(self) noexcept nogil
