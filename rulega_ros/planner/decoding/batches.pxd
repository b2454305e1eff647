cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct BatchState:
    whole kind, admitted, placed, leader, start, end
    whole inside, spans, opened, loaded, emptied

@cython.final
cdef class Batches:
    cdef ProblemData data
    cdef Crews crews
    cdef Memory memory
    cdef whole state_size
    cdef BatchState** of

    cdef void fill(self, whole* words) except *
    cdef bint admits(self, whole operation) noexcept nogil
    cdef bint follows(self, whole operation) noexcept nogil
    cdef void load(self, whole span, whole robot, whole since, whole until) noexcept nogil
    cdef void run(self, whole operation, whole robot, bint follows, whole since, whole start, whole end) noexcept nogil
    cdef void unload(self, whole span, whole robot, whole end) noexcept nogil
