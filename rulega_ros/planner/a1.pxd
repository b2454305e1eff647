cimport cython
from rulega_ros.planner.a1_bits cimport BitA1
from rulega_ros.planner.budget cimport Budget
from rulega_ros.planner.chance cimport Chance
from rulega_ros.planner.elite cimport Elite
from rulega_ros.planner.floor cimport Floor
from rulega_ros.planner.heap cimport Heap
from rulega_ros.planner.layout cimport Layout
from rulega_ros.planner.memory cimport Memory, whole
from rulega_ros.planner.rulebook cimport Rulebook

@cython.final
cdef class A1:
    cdef Layout layout
    cdef Memory memory
    cdef Rulebook rulebook
    cdef Chance chance
    cdef Floor floor
    cdef Heap backlog
    cdef BitA1 in_bits
    cdef bint counted, ranked
    cdef whole guard, all_free, free, time, width, watched
    cdef whole ready_count, first_event, last_event
    cdef whole* need
    cdef whole* returns
    cdef whole* predecessors
    cdef whole* missing
    cdef whole* not_before
    cdef whole* ready
    cdef whole* ready_need
    cdef whole* slot_of
    cdef whole* able
    cdef whole* urgent
    cdef whole* event_time
    cdef whole* event
    cdef whole* task_end
    cdef whole* task_left
    cdef whole* task_rank
    cdef whole* order
    cdef whole* start
    cdef whole* end
    cdef whole* choices
    cdef whole* opening
    cdef whole opening_count, busy_count
    cdef whole* busy

    cdef bint decode(self, unsigned char* rules, Budget budget) noexcept nogil
    cdef bint enter(self, Elite elite, whole* score) noexcept nogil
    cdef void initialize(self) noexcept nogil
    cdef inline whole find_able(self) noexcept nogil
    cdef inline whole still_able(self, whole count, whole started) noexcept nogil
    cdef whole allowed(self, whole count) noexcept nogil
    cdef inline whole choose(self, whole rule, whole count) noexcept nogil
    cdef inline void begin(self, whole operation) noexcept nogil
    cdef void begin_on_floor(self, whole operation) noexcept nogil
    cdef inline bint advance(self) noexcept nogil
    cdef inline void finish(self, whole operation) noexcept nogil
    cdef void happen(self, whole event) noexcept nogil
    cdef void offer(self, whole operation) noexcept nogil
    cdef inline void make_ready(self, whole operation) noexcept nogil
    cdef inline void expect(self, whole event, whole time) noexcept nogil
