from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport whole

cdef whole working_time(ProblemData data, whole robot, whole time, whole length) noexcept nogil
cdef whole working_until(ProblemData data, whole robot, whole time) noexcept nogil
cdef whole _skipped(ProblemData data, whole time) noexcept nogil
cdef whole _first_ending_from(ProblemData data, whole robot, whole time) noexcept nogil
