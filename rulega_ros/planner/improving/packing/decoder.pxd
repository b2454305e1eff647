cimport cython
from rulega_ros.planner.support.budget cimport Budget
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole
from rulega_ros.planner.improving.packing.project cimport Project, Side

cdef struct Schedule:
    whole makespan
    whole nodes
    int* order
    int* start_node
    int* way
    whole* end

@cython.final
cdef class Decoder:
    cdef Project project
    cdef Memory memory
    cdef Side* side
    cdef bint backward
    cdef whole room, nodes, reach
    cdef whole* time
    cdef whole* free
    cdef int* following
    cdef int* rank
    cdef int* count
    cdef int* start_node
    cdef whole* end
    cdef Schedule* blank
    cdef Chance chance
    cdef whole excess
    cdef double haste, switching
    cdef int* way
    cdef whole* duration
    cdef whole* demand
    cdef whole* taken

    cdef void restore(self, bint backward, Schedule* source, whole kept) noexcept nogil
    cdef inline void take_over(self, Schedule* source, whole entry) noexcept nogil
    cdef void link(self, whole nodes) noexcept nogil
    cdef bint place(self, int* order, whole first, whole last, whole limit, Budget budget) noexcept nogil
    cdef void set_way(self, whole number, whole way) noexcept nogil
    cdef whole excess_with(self, whole number, whole way) noexcept nogil
    cdef void switch_way(self, whole number, whole node, whole limit) noexcept nogil
    cdef whole end_in(self, whole way, whole node) noexcept nogil
    cdef whole delayed_node(self, whole number, whole node) noexcept nogil
    cdef whole split(self, whole node, whole time) noexcept nogil
    cdef inline void occupy(self, whole number, whole node) noexcept nogil
    cdef void occupy_wide(self, whole number, whole node) noexcept nogil
    cdef bint fits(self, whole entry, whole node) noexcept nogil
    cdef whole makespan(self) noexcept nogil
    cdef whole rank_nodes(self) noexcept nogil
    cdef void mirror(self, int* order, whole count, int* target) noexcept nogil
    cdef void store(self, int* order, Schedule* target, int* mirrored) noexcept nogil

cdef void reserve_schedule(Schedule* schedule, Project project, Memory memory) except *
cdef void copy_schedule(Schedule* target, Schedule* source, Project project) noexcept nogil
cdef whole _bytes_of(Project project) noexcept nogil
cdef object listing_of(Schedule* schedule, Project project)
