cimport cython
from rulega_ros.planner.budget cimport Budget
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.elite cimport Elite
from rulega_ros.planner.graph cimport Graph, Node
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole

@cython.final
cdef class Tabu:
    cdef Layout layout
    cdef Memory memory
    cdef Graph graph
    cdef Chance chance
    cdef Budget budget
    cdef readonly Elite elite
    cdef readonly whole iteration
    cdef bint loaded
    cdef whole best, earlier_end, length
    cdef whole least, ties, operation, option, index
    cdef whole* path
    cdef whole* until
    cdef whole* score
    cdef whole* start
    cdef whole* end
    cdef whole* crew
    cdef double thrift

    cdef void search(self) noexcept nogil
    cdef bint choose(self) noexcept nogil
    cdef void try_robots(self, whole operation) noexcept nogil
    @cython.locals(inside=bint, last=bint)
    cdef void try_later(self, whole operation) noexcept nogil
    @cython.locals(inside=bint, last=bint)
    cdef void try_sooner(self, whole operation) noexcept nogil
    cdef inline void consider(self, whole estimate, whole extra, whole operation, whole option, whole index) noexcept nogil
    cdef void forbid(self) noexcept nogil
    cdef void record(self) noexcept nogil
