from rulega_ros.planner.support.memory cimport whole

cdef whole time_with(whole* entries, whole units) noexcept nogil
cdef whole take(whole* entries, whole units, whole time) noexcept nogil
cdef void give(whole* entries, whole units, whole time) noexcept nogil
