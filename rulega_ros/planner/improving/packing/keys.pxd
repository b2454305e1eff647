# A time and a node of the profile in one number, which compares by time.
from rulega_ros.planner.support.memory cimport whole

cdef inline whole key_of(whole time, whole node) noexcept nogil:
    return time << 20 | node

cdef inline whole time_of(whole key) noexcept nogil:
    return key >> 20

cdef inline whole node_of(whole key) noexcept nogil:
    return key & 0xFFFFF
