cimport cython
from rulega_ros.planner.decoding.batches cimport Batches
from rulega_ros.planner.decoding.crews cimport Crews, Mode
from rulega_ros.planner.decoding.supplies cimport Supplies
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct RobotState:
    whole free, clear, work
    int place, tool, span, is_promised

cdef struct HolderState:
    whole since, end, left

@cython.final
cdef class Timeline:
    cdef ProblemData data
    cdef readonly Crews crews
    cdef Supplies supplies
    cdef Batches batches
    cdef Memory memory
    cdef whole state_size
    cdef readonly whole busy_robot, busy_resource
    cdef whole* state
    cdef whole* blank
    cdef RobotState* robots
    cdef HolderState** holders
    cdef whole** units
    cdef whole* chores_done
    cdef whole* wanted
    cdef whole* start
    cdef whole* end
    cdef whole* floor
    cdef whole* least_length

    cdef void fill_robots(self) except *
    cdef void fill_resources(self, list sizes, list holders) except *
    cdef whole place_plain(self, whole* order, whole first, whole last) noexcept nogil
    cdef inline whole held_since(self, whole operation) noexcept nogil
    cdef whole robots_time(self, whole operation) noexcept nogil
    cdef void engage_robots(self, whole operation) noexcept nogil
    cdef bint fit(self, whole operation) noexcept nogil
    cdef whole ready_time(self, whole operation) noexcept nogil
    cdef whole acquisition_time(self, whole operation) noexcept nogil
    cdef whole add_wanted(self, whole operation, whole sign) noexcept nogil
    cdef whole want(self, whole resource, whole units) noexcept nogil
    cdef whole reservation_time(self, whole operation) noexcept nogil
    @cython.locals(is_loaded=bint)
    cdef whole robot_time(self, whole operation, whole robot) noexcept nogil
    cdef whole setup_time(self, whole operation, whole robot) noexcept nogil
    cdef bint hands_over(self, whole operation, whole span) noexcept nogil
    cdef bint gets_back(self, whole operation, whole number) noexcept nogil
    cdef whole released(self, whole operation) noexcept nogil
    cdef void keep_for(self, whole span, whole number, whole start, whole end) noexcept nogil
    cdef inline whole robot_in(self, whole operation, whole seat) noexcept nogil
    cdef inline bint needs_tool(self, whole operation, whole number) noexcept nogil
    @cython.locals(follows=bint)
    cdef void commit(self, whole operation) noexcept nogil
    @cython.locals(is_own=bint)
    cdef void open_spans(self, whole operation) noexcept nogil
    cdef void close_spans(self, whole operation, bint at_once) noexcept nogil
    cdef void hold(self, whole task, whole start) noexcept nogil
    cdef void finish(self, whole task, whole end) noexcept nogil
    cdef bint must_acquire(self, whole task) noexcept nogil
