from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.support.memory cimport whole

cdef void staff(Timeline timeline, whole operation) noexcept nogil
cdef void _staff_ahead(Timeline timeline, whole operation, whole other) noexcept nogil
cdef whole _carry_time(Timeline timeline, whole operation) noexcept nogil
cdef void _staff_now(Timeline timeline, whole operation) noexcept nogil
