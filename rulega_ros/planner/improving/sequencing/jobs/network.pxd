cimport cython
from rulega_ros.planner.support.memory cimport Memory, whole

cdef whole SLACK

cdef struct Arc:
    whole length
    int ends[2]
    int following[2]

cdef struct Node:
    whole paths[2]
    whole time, offset
    int first[2]
    int anchor, rank
    bint is_waiting, is_present

cdef struct Mark:
    whole arcs, trail, excess

@cython.final
cdef class Network:
    cdef Memory memory
    cdef whole size, count, arc_count, trail_count, trail_room, queue_mask
    cdef whole excess, limit, lead, reach, effort
    cdef bint is_live
    cdef Mark* marks
    cdef Node* nodes
    cdef Arc* arcs
    cdef whole* order
    cdef whole* trail
    cdef whole* queue

    cdef void clear(self) noexcept nogil
    cdef inline whole start(self, whole point) noexcept nogil
    cdef inline whole tail(self, whole point) noexcept nogil
    cdef bint link(self, whole earlier, whole later, whole length) noexcept nogil
    @cython.locals(is_sound=bint)
    cdef bint spread(self, whole source) noexcept nogil
    cdef inline bint lift(self, whole number, whole head) noexcept nogil
    cdef Mark mark(self) noexcept nogil
    cdef void undo(self, Mark mark) noexcept nogil
    cdef bint find_heads(self) noexcept nogil
    cdef bint find_paths(self, whole side) noexcept nogil
    cdef void sort(self) noexcept nogil
    cdef void charge(self, whole effort) noexcept nogil
