from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport whole

cdef whole working_time(ProblemData data, whole robot, whole time, whole length) noexcept nogil
cdef whole time_worked(ProblemData data, whole robot, whole start, whole end) noexcept nogil
cdef whole crew_time(Crews crews, whole operation, whole seats, whole time, whole length) noexcept nogil
cdef whole resumed_end(Crews crews, whole operation, whole start, whole length) noexcept nogil
cdef whole _working_until(ProblemData data, whole robot, whole time) noexcept nogil
cdef whole _skipped(ProblemData data, whole time) noexcept nogil
cdef whole _first_ending_from(ProblemData data, whole robot, whole time) noexcept nogil
