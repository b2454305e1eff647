"""The station cell, and what the simulator's poses say of a recorded run of it."""

import math
from itertools import groupby, pairwise

import numpy as np
from gazebo_layout import CHECKOUT, arm_track

from rulega_ros.arm.gazebo_setup import MOST_DISTANCE, files_of, load_setup
from rulega_ros.msg import PlannedOperation

FILES = files_of(CHECKOUT / "examples/gazebo-station", CHECKOUT)
STATION = load_setup(FILES)
# Metres between two samples. An arm at rest trembles by less.
STILL = 0.0002


def stays(record, part, pose):
    """When the part came to the pose and when it left, for each time that it was there."""
    runs = groupby(record["poses"][part], lambda at: math.dist(at[1:4], pose[:3]) < MOST_DISTANCE)
    there = [list(run) for is_there, run in runs if is_there]
    return [(run[0][0], run[-1][0]) for run in there]


def times_in_motion(record, robot):
    track = arm_track(record, robot)
    return [
        time
        for (time, joints), (_, later) in pairwise(track.items())
        if np.abs(later - joints).max() > STILL
    ]


def real_times(record):
    """From the first command's start until the last arm has come to rest."""
    began = min(each["start"] for each in (*record["moves"].values(), *record["commands"].values()))
    return began, max(times_in_motion(record, robot)[-1] for robot in STATION.arms)


def first_plan(record):
    """The rows of the plan that the work began on."""
    plans = (plan["operations"] for plan in record["plans"])
    return next(rows for rows in plans if any(row[1] == PlannedOperation.RUNNING for row in rows))


def planned_makespan(record):
    rows = first_plan(record)
    return max(row[3] for row in rows) - min(row[2] for row in rows)
