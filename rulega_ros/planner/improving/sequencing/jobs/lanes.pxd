cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.improving.sequencing.jobs.network cimport Network
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Work:
    whole operation, worker, done, place, mounted

cdef struct Claim:
    whole job, opener, closer, least, holder, seat, first_lane, units, is_span, works
    whole lane, freed, closing_step
    Work* first_work
    Work* last_work
    Claim* before
    Claim* after

cdef struct Lane:
    whole count, kept_count
    Claim** claims
    Claim** kept

@cython.final
cdef class Lanes:
    cdef ProblemData data
    cdef Crews crews
    cdef Network network
    cdef Memory memory
    cdef whole count, origin, first_goal, first_deadline, instant
    cdef bint has_setups, has_instants
    cdef Claim* claims
    cdef Lane* lanes
    cdef whole* job_of
    cdef whole* is_out
    cdef whole* rest
    cdef whole* rigid
    cdef whole* deadline_of

    cdef void fill_claims(self, object routes) except *
    cdef void fill_lanes(self, object routes, Timeline timeline) except *
    cdef void load(self, object solution, bint by_job) except *
    cdef whole lane_of(self, Claim* claim) noexcept nogil
    cdef void insert(self, Claim* claim, whole number, whole position) noexcept nogil
    cdef void remove(self, Claim* claim, whole position) noexcept nogil
    cdef void drop_jobs(self) noexcept nogil
    cdef void keep(self) noexcept nogil
    cdef void revert(self) noexcept nogil
    cdef bint connect(self) noexcept nogil
    cdef bint add(self, whole operation) noexcept nogil
    cdef bint precede(self, whole operation) noexcept nogil
    cdef bint follow(self, Claim* before, Claim* claim) noexcept nogil
    cdef bint work(self, Claim* claim, whole index) noexcept nogil
    cdef bint close(self, Claim* claim, bint is_next_ready) noexcept nogil
    cdef whole setup(self, Work* before, Claim* claim, whole operation) noexcept nogil
    cdef whole first_ending_after(self, whole number, whole time) noexcept nogil
    cdef inline whole end(self, Claim* claim) noexcept nogil
