cimport cython
from rulega_ros.planner.decoding.chores cimport Chores
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Staffing:
    cdef ProblemData data
    cdef Chores chores
    cdef Timeline timeline
    cdef Crews crews
    cdef Memory memory
    cdef double thrift, patience
    cdef whole* best_seats

    cdef void staff(self, whole operation) noexcept nogil
    @cython.locals(is_in_span=bint)
    cdef void staff_ahead(self, whole operation, whole other) noexcept nogil
    cdef whole first_free(self, whole operation) noexcept nogil
    cdef whole carry_time(self, whole operation) noexcept nogil
    cdef void staff_alike(self, whole operation) noexcept nogil
    @cython.locals(is_led=bint)
    cdef void staff_by_trial(self, whole operation) noexcept nogil
    @cython.locals(is_twin=bint)
    cdef bint is_eligible(self, whole operation, whole option) noexcept nogil
    @cython.locals(joins=bint)
    cdef whole cost_of(self, whole operation, whole ready) noexcept nogil
    cdef bint find_partners(self, whole operation, whole ready) noexcept nogil
    cdef bint is_too_late(self, whole operation, whole time) noexcept nogil
