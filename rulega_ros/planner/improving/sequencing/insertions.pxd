cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.improving.sequencing.edits cimport Edits
from rulega_ros.planner.improving.sequencing.graph cimport Graph, Visit
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Slot:
    double cost, work
    whole excess, end, option, before, after

@cython.final
cdef class Insertions:
    cdef ProblemData data
    cdef Graph graph
    cdef Edits edits
    cdef Crews crews
    cdef Chance chance
    cdef Memory memory
    cdef whole gain, stamp, count
    cdef double noise, leeway
    cdef Slot* slots
    cdef whole* chain
    cdef whole* lifted
    cdef whole* new_end
    cdef whole* new_behind

    cdef bint reassign(self, double allowance) noexcept nogil
    cdef bint reinsert_chain(self, whole operation, whole option, double allowance) noexcept nogil
    cdef void take_neighbours(self, whole operation, whole robot) noexcept nogil
    cdef bint lift_chain(self) noexcept nogil
    cdef void lift(self, whole operation) noexcept nogil
    cdef void find_slot(self, Slot* best, whole operation, whole option, whole ready, whole behind, whole least) noexcept nogil
    cdef bint reorder(self, double allowance) noexcept nogil
    cdef void try_later(self, Slot* best, Visit* visit, whole least) noexcept nogil
    cdef void try_sooner(self, Slot* best, Visit* visit, whole least) noexcept nogil
    cdef bint exchange(self, double allowance) noexcept nogil
    cdef bint swap_lines(self, double allowance) noexcept nogil
    cdef inline void weigh(self, Slot* slot, whole operation, whole robot, whole duration, Visit* before, whole free, Visit* after, whole tail, whole ready, whole behind) noexcept nogil
    cdef inline whole gap(self, whole robot, Visit* before, Visit* after) noexcept nogil
    cdef inline double saved(self, Visit* visit) noexcept nogil
    cdef inline whole least_excess(self, Visit* visit) noexcept nogil
    cdef inline whole other_option(self, whole operation) noexcept nogil
    cdef inline bint stands_alone(self, whole operation) noexcept nogil
