"""Draws docs/images/gazebo-station.gif from the poses of a recorded run.

python animate_station_run.py RECORD.json PICTURE.gif
"""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
from draw_gazebo_run import COLOURS, CORNERS, draw_arm, draw_block, draw_part, draw_table, seen
from gazebo_layout import ARMS, arm_track
from PIL import Image
from station_run import FILES, STATION, first_plan, planned_makespan, real_times

from rulega_ros.msg import RobotStatus

STEP, SPEED, LAST_FRAME_MS = 0.12, 2, 2000
PART_COLOURS = ("#3fa45b", "#e2b007", "#8e5bbf", "#27a9b8")
LANES = ("left", "station", "right")
PLACES = {"feed": (0.16, -0.46, 0), "station": (0.16, -0.06, 0), "pile": (0.16, 0.36, 0)}


def station_walls():
    """Each wall's centre, corners, top and height, from back to front."""
    model = ElementTree.parse(FILES.fixtures).find("model")
    origin = np.array(model.findtext("pose").split()[:3], float)
    for link in sorted(
        model.iter("link"), key=lambda each: -float(each.findtext("pose").split()[1])
    ):
        at, size = (np.array(link.findtext(tag).split()[:3], float) for tag in ("pose", ".//size"))
        at += origin
        yield at, at[:2] + CORNERS * size[:2] / 2, at[2] + size[2] / 2, size[2]


def draw_scene(axes, record, tracks, time):
    axes.clear()
    draw_table(axes)
    poses = [min(record["poses"][part], key=lambda at: abs(at[0] - time)) for part in STATION.parts]
    parts = sorted(
        zip(poses, PART_COLOURS, strict=True), key=lambda p: (round(p[0][3], 2), -p[0][2])
    )
    walls = list(station_walls())
    for _, *wall in walls[:2]:
        draw_block(axes, *wall, "#c0504d")
    for pose, colour in parts:
        if pose[3] < 0.06:
            draw_part(axes, pose, colour)
    for _, *wall in walls[2:]:
        draw_block(axes, *wall, "#c0504d")
    for pose, colour in parts:
        if pose[3] >= 0.06:
            draw_part(axes, pose, colour)
    for robot, track in tracks.items():
        draw_arm(axes, robot, track[min(track, key=lambda stamp: abs(stamp - time))])
    for name, at in PLACES.items():
        (x,), (y,) = seen(at)
        axes.text(x, y, name, color="#555555", fontsize=10)
    axes.set(xlim=(-0.72, 0.72), ylim=(-0.4, 0.78), aspect="equal")
    axes.axis("off")


def lane_bars(rows):
    """Each lane, start, end and part. A move has no part, and the station's bar is its span."""
    times = {name: (start, end) for name, _, start, end, _ in rows}
    for name, _, start, end, robots in rows:
        number = int(name.rpartition("_")[2]) if name else 0
        if robots:
            yield robots[0], start, end, number
        else:
            yield "station", times[f"load_{number}"][0], times[f"unload_{number}"][1], number


def real_bars(record):
    """As the scheduler noted them. It keeps no moves, so those end at their arms' reports."""
    yield from lane_bars(record["plans"][-1]["operations"])
    done = [each for each in record["statuses"] if each["command_state"] == RobotStatus.SUCCEEDED]
    for number, move in record["moves"].items():
        end = min(each["time"] for each in done if each["command_id"] == int(number))
        yield move["robot"], move["start"], end, 0


def draw_chart(axes, title, bars, began, until, length):
    axes.clear()
    for lane, start, end, number in bars:
        if start < until:
            colour = PART_COLOURS[number - 1] if number else "#c9ced6"
            where = (LANES.index(lane), min(end, until) - start, 0.7, start - began)
            axes.barh(*where, color=colour, edgecolor="white", linewidth=0.8)
    axes.set_yticks(range(len(LANES)), LANES)
    for label in axes.get_yticklabels():
        label.set_color(COLOURS.get(label.get_text(), "#c0504d"))
    axes.set(xlim=(0, length), ylim=(len(LANES) - 0.5, -0.5))
    axes.set_title(title, loc="left", fontsize=11)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)


def frames(record):
    (began, ended), planned = real_times(record), planned_makespan(record)
    tracks = {robot: arm_track(record, robot) for robot in ARMS}
    plan, real = list(lane_bars(first_plan(record))), list(real_bars(record))
    length = max(planned, ended - began) + 0.5
    figure = plt.figure(figsize=(9, 3.8), dpi=100)
    scene = figure.add_axes((0, 0, 0.52, 1))
    above, below = (figure.add_axes((0.6, bottom, 0.385, 0.26)) for bottom in (0.62, 0.16))
    title = f"Plan: {planned:.1f} s (grey is travel)"
    draw_chart(above, title, plan, min(bar[1] for bar in plan), np.inf, length)
    cursor = above.axvline(0, color="black", linewidth=1)
    for time in (*np.arange(began, ended, STEP), ended):
        draw_scene(scene, record, tracks, time)
        draw_chart(below, f"In Gazebo: {time - began:.1f} s", real, began, time, length)
        below.set_xlabel(f"simulated seconds, shown at {SPEED} times the speed", fontsize=9)
        cursor.set_xdata([time - began] * 2)
        figure.canvas.draw()
        yield Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")


def main(record_path, picture_path):
    drawn = list(frames(json.loads(Path(record_path).read_text())))
    # With one palette, only what changes is stored for each frame.
    palette = drawn[-1].quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in drawn)
    durations = [round(1000 * STEP / SPEED)] * len(rest) + [LAST_FRAME_MS]
    first.save(picture_path, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
