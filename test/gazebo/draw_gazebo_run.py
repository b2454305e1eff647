"""Draws docs/images/gazebo.png from the poses of a recorded run.

python draw_gazebo_run.py RECORD.json PICTURE.png
"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gazebo_layout import ARMS, PARTS, ZONES, arm_track, box, occupancy

from rulega_ros.msg import RobotStatus

COLOURS = {"left": "#d9590b", "right": "#1f6fb5"}
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
PART_HALF_WIDTH, PART_HEIGHT = 0.02, 0.03


def seen(points):
    """World points on the page, from the front and above."""
    x, y, z = np.atleast_2d(points).T
    return x + 0.35 * y, 0.62 * y + 0.9 * z


def draw_block(axes, corners, top, height, colour):
    faces = [[(*corner, top) for corner in corners]]
    for one, other in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        faces.append([(*one, top), (*other, top), (*other, top - height), (*one, top - height)])
    for face in [*sorted(faces[1:], key=lambda side: -side[0][1] - side[1][1]), faces[0]]:
        axes.fill(*seen(face), facecolor=colour, edgecolor="#444444", linewidth=0.4)


def draw_table(axes):
    for name, (centre, half) in ZONES.items():
        colour = "#fbe3b8" if name == "middle_zone" else "#e6ebf0"
        draw_block(axes, centre + CORNERS * half, 0, 0, colour)
    centre, half = box("base")
    draw_block(axes, centre + CORNERS * half, 0.02, 0.02, "#8a8f99")


def draw_part(axes, pose, colour):
    _, x, y, z, yaw = pose
    turn = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    draw_block(axes, PART_HALF_WIDTH * CORNERS @ turn + (x, y), z, PART_HEIGHT, colour)


def draw_arm(axes, robot, joints):
    arm = ARMS[robot]
    line = [(arm.base_x, arm.base_y, 0), *joints, joints[-1] - (0, 0, arm.tool_length)]
    axes.plot(*seen(line), color=COLOURS[robot], linewidth=4, solid_capstyle="round")
    axes.plot(*seen(joints), "o", color="#333333", markersize=5)


def draw_cell(axes, record, time):
    draw_table(axes)
    tracks = [record["poses"][part] for part in PARTS.values()]
    poses = [min(track, key=lambda pose: abs(pose[0] - time)) for track in tracks]
    for pose in sorted(poses, key=lambda pose: (round(pose[3], 2), -pose[2])):
        draw_part(axes, pose, "#58b570")
    for robot in ARMS:
        track = arm_track(record, robot)
        draw_arm(axes, robot, track[min(track, key=lambda stamp: abs(stamp - time))])
    axes.set(xlim=(-0.75, 0.75), ylim=(-0.4, 0.8), aspect="equal")
    axes.axis("off")


def draw_zones(axes, record, began, fault):
    for robot, colour in COLOURS.items():
        inside = occupancy(record, robot)
        times = np.array(list(inside)) - began
        for row, zone in enumerate(ZONES):
            where = [zone in zones for zones in inside.values()]
            label = None if row else f"{robot} arm"
            axes.fill_between(times, row - 0.3, row + 0.3, where, color=colour, lw=0, label=label)
    axes.axvline(fault - began, color="black", linestyle="--", linewidth=1, label="fault")
    axes.set_yticks(range(len(ZONES)), list(ZONES))
    axes.set(xlabel="simulated seconds", xlim=(0, times[-1]))
    axes.legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.spines[["top", "right"]].set_visible(False)


def main(record_path, picture_path):
    record = json.loads(Path(record_path).read_text())
    began = min(command["start"] for command in record["commands"].values())
    fault = min(each["time"] for each in record["statuses"] if each["state"] == RobotStatus.FAULT)
    # Parts are recorded less often than arms, so each moment drawn is one of theirs.
    stamps = [pose[0] for pose in record["poses"]["part_1"]]
    moments = {"both at work": began + 2.8, "right alone": fault + 14, "assembled": stamps[-1]}
    figure, axes = plt.subplot_mosaic(
        [list(moments), ["zones"] * 3], figsize=(11, 5), height_ratios=(2.6, 1), layout="tight"
    )
    for title, time in moments.items():
        stamp = min(stamps, key=lambda stamp: abs(stamp - time))
        draw_cell(axes[title], record, stamp)
        axes[title].set_title(f"{stamp - began:.0f} s: {title}")
    draw_zones(axes["zones"], record, began, fault)
    figure.savefig(picture_path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
