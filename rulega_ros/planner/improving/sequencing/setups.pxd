# The travel and tool change between a robot's state and its next operation.
from rulega_ros.planner.problem.data cimport ProblemData
from rulega_ros.planner.support.memory cimport whole

cdef inline whole setup_time(ProblemData data, whole robot, whole place, whole mounted, whole begin, whole tool) noexcept nogil:
    return data.arrivals[robot][begin * data.places + place] + ((data.change_time(robot, mounted, tool) if data.changes[robot] else data.robot_change[robot]) if tool and tool != mounted else 0)
