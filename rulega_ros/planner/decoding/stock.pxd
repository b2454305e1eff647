from rulega_ros.planner.support.memory cimport whole

cdef whole time_with(whole* stock, whole units) noexcept nogil
cdef whole take(whole* stock, whole units, whole time) noexcept nogil
cdef void give(whole* stock, whole units, whole time) noexcept nogil
