cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.improving.sequencing.edits cimport Edits
from rulega_ros.planner.improving.sequencing.graph cimport Graph, Visit
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Cast:
    double cost, price
    whole seats
    whole* options
    Visit** before
    Visit** after

@cython.final
cdef class Recasting:
    cdef ProblemData data
    cdef Graph graph
    cdef Edits edits
    cdef Crews crews
    cdef Chance chance
    cdef Memory memory
    cdef whole gain, samples, weighed, varied_count
    cdef double noise
    cdef Cast* best
    cdef Cast* trial
    cdef whole* varied

    @cython.locals(is_critical=bint)
    cdef bint recast(self, double allowance) noexcept nogil
    cdef whole lead_option(self, whole operation) noexcept nogil
    cdef bint fill_seats(self, whole operation, whole lead) noexcept nogil
    cdef void weigh(self, whole operation, whole least, double saved, double allowance) noexcept nogil
    cdef void remember(self, double cost, double price) noexcept nogil
    cdef void insert(self, whole operation) noexcept nogil
    cdef bint afford(self, whole operation) noexcept nogil
