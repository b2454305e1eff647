cimport cython
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole
from rulega_ros.planner.improving.packing.choices cimport Choices
from rulega_ros.planner.improving.packing.decoder cimport Decoder, Schedule
from rulega_ros.planner.improving.packing.lists cimport Lists
from rulega_ros.planner.improving.packing.population cimport Member, Population
from rulega_ros.planner.improving.packing.project cimport Project

@cython.final
cdef class Breeder:
    cdef Project project
    cdef Decoder decoder
    cdef Lists lists
    cdef Choices choices
    cdef Chance chance
    cdef Memory memory
    cdef Budget budget
    cdef readonly Population population
    cdef Schedule* best
    cdef int* order
    cdef int* mirrored
    cdef char* kept
    cdef whole mutations, goal, thread, threads
    cdef bint crossover, partial
    cdef double reordering, shortest, longest
    cdef public whole quota

    cpdef void adopt(self, object listing, Budget budget)
    cpdef void sample(self, whole count, Budget budget)
    cpdef void breed(self, Budget budget)
    cdef bint may_go_on(self) noexcept nogil
    cdef Member* choose_host(self) noexcept nogil
    cdef Member* choose_donor(self) noexcept nogil
    cdef void make_child(self, Member* host, bint backward) noexcept nogil
    cdef bint rework(self, Member* host, bint backward, whole last) noexcept nogil
    cdef void settle(self, Member* host, bint backward) noexcept nogil
    cdef bint decode(self, Member* host, bint backward, whole limit) noexcept nogil
    cdef whole shared(self, Member* host, bint backward) noexcept nogil
    cdef inline bint has_same_way(self, Member* host, whole number) noexcept nogil
    cdef void keep(self, bint backward) noexcept nogil
