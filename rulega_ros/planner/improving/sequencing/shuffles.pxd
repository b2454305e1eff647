cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.improving.sequencing.edits cimport Edits
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.chance cimport Chance
from rulega_ros.planner.support.memory cimport Memory, whole

@cython.final
cdef class Shuffles:
    cdef ProblemData data
    cdef Edits edits
    cdef Crews crews
    cdef Chance chance
    cdef Memory memory
    cdef whole reach
    cdef whole* first_of
    cdef whole* kind_of
    cdef whole* keys

    cdef bint drag(self) noexcept nogil
    cdef bint reseat(self) noexcept nogil
    cdef bint swap_robots(self) noexcept nogil
    cdef bint swap_tasks(self) noexcept nogil
    cdef void swap_twins(self, whole one, whole other, whole position) noexcept nogil
    cdef void take_crew(self, whole operation, whole twin) noexcept nogil
    cdef bint shift_task(self) noexcept nogil
    cdef void retime(self, whole task, whole old_start, whole old_end, whole start, whole end) noexcept nogil
    cdef whole start_of(self, whole task) noexcept nogil
    cdef bint give_to(self, whole operation, whole seat, whole robot) noexcept nogil
    cdef whole near(self, whole position, whole reach) noexcept nogil
