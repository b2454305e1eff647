cimport cython
from rulega_ros.planner.decoding.crews cimport Crews
from rulega_ros.planner.decoding.timeline cimport Timeline
from rulega_ros.planner.problem.data cimport ProblemData, Rows
from rulega_ros.planner.support.memory cimport Memory, whole

cdef struct Job:
    whole machine, tool, stock, helper, place, start, end

@cython.final
cdef class Chores:
    cdef ProblemData data
    cdef Timeline timeline
    cdef Crews crews
    cdef Memory memory
    cdef whole count
    cdef bint awaits
    cdef whole* saved
    cdef Job* jobs

    cdef bint fit(self, whole operation) noexcept nogil
    @cython.locals(is_short=bint)
    cdef bint prepare(self, whole operation) noexcept nogil
    @cython.locals(is_full=bint)
    cdef bint do_hosted(self, whole chore) noexcept nogil
    cdef bint mount_for_spans(self, whole operation) noexcept nogil
    cdef bint change(self, whole machine, whole tool, whole helper) noexcept nogil
    cdef bint refill(self, whole stock, whole helper) noexcept nogil
    cdef Job* begin(self, whole machine, whole tool, whole stock, whole place) noexcept nogil
    cdef void choose(self, Job* job, Rows helpers, whole row, whole wanted, whole ready, whole least_end, whole length) noexcept nogil
    cdef whole common_time(self, whole one, whole other, whole time, whole length) noexcept nogil
    cdef bint finish(self, Job* job) noexcept nogil
    cdef list done(self)

cpdef whole chore_number(ProblemData data, whole subject, whole tool, whole helper) noexcept nogil
