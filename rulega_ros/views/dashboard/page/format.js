// How times, states and tasks are worded and coloured. All times are seconds on the cell's clock.

import { daysBetween, offsetAt, wallClock } from "./zone.js";

const twoDigits = (number) => String(number).padStart(2, "0");

/** A length of time: "4.5 s", "3 min 05 s", "2 h 10 min". */
export function span(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${Number(seconds.toFixed(1))} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${twoDigits(whole % 60)} s`;
  return `${Math.floor(whole / 3600)} h ${twoDigits(Math.floor(whole / 60) % 60)} min`;
}

/** No system clock has shown a time so low since 2001. A simulated one above it tells the time of day too. */
export const isSimulated = (seconds) => seconds < 1e9;

/** A moment: the time of day, or on a simulated clock the time since it started. */
export function moment(seconds, simulated) {
  if (!simulated) return wallClock(seconds).slice(11);
  const whole = Math.floor(Math.max(0, seconds));
  const minutes = Math.floor(whole / 60);
  const front = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}`;
  return `${front}:${twoDigits(whole % 60)}`;
}

export const day = (seconds) => new Date(`${wallClock(seconds)}Z`).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

/** A moment, with its day if that is not today. */
export function momentWithDay(seconds, now, simulated) {
  return simulated || !daysBetween(now, seconds) ? moment(seconds, simulated) : `${day(seconds)} ${moment(seconds, false)}`;
}

const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];
export const tickStep = (least) => TICK_STEPS.find((seconds) => seconds >= least) ?? Math.ceil(least / 86400) * 86400;

/** The times in a stretch at which the cell's clock shows a multiple of `step`, also across a change of the clocks. */
export function ticksBetween(from, to, step, simulated) {
  const offsetOf = simulated ? () => 0 : offsetAt;
  const ticks = [];
  for (const offset of new Set([0, 1, 2, 3, 4].map((quarter) => offsetOf(from + ((to - from) * quarter) / 4)))) {
    for (let time = Math.ceil((from + offset) / step) * step - offset; time <= to; time += step) {
      if (offsetOf(time) === offset) ticks.push(time);
    }
  }
  // The hour that the clocks repeat must not put two ticks on top of each other.
  return ticks.sort((a, b) => a - b).filter((time, index) => !index || time - ticks[index - 1] >= step / 2);
}

export const recordAddress = (task) => `report.html?${new URLSearchParams({ task })}`;

export const countdown = (time, now) => (time - now > 0.5 ? `in ${span(Math.round(time - now))}` : "any moment");

export function workName({ refills, id, to, tool }) {
  if (refills) return `refill ${refills}`;
  return id || (to ? `move to ${to}` : `change to ${tool}`);
}

export const isOpen = (task) => ["waiting", "running", "needs_operator"].includes(task.state);

/** Of a task or an order. */
export function dueText(task, now, simulated) {
  if (!task.due) return "";
  if (!task.late) return momentWithDay(task.due, now, simulated);
  const over = Math.max(task.expected_finish, isOpen(task) ? now : 0) - task.due;
  return over > 0 ? `${span(Math.ceil(over))} late` : "late";
}

/** Nothing new starts, so nobody knows when work will end. */
export const isHeld = (plan) => plan.paused || plan.halted !== "";

// Each state's word, and the tone of its chip.
export const TASK_STATES = {
  needs_operator: ["Needs operator", "bad"],
  running: ["Running", "busy"],
  waiting: ["Waiting", ""],
  succeeded: ["Done", "good"],
  failed: ["Failed", "bad"],
  canceled: ["Cancelled", ""],
  refused: ["Refused", "warn"],
};
export const isScrapped = ({ state, reason }) => state === "failed" && reason === "scrapped";
export const stateOf = (task) => (isScrapped(task) ? ["Scrapped", "warn"] : TASK_STATES[task.state]);
export const ROBOT_STATES = {
  available: ["Available", "good"],
  unavailable: ["Unavailable", "warn"],
  unheard: ["No status yet", "warn"],
  fault: ["Fault", "bad"],
  silent: ["Silent", "bad"],
};
export const WORK_STATES = {
  planned: "Planned",
  running: "Running",
  done: "Done",
  in_doubt: "In doubt",
  failed: "Failed",
  tried: "Did not succeed",
};

// No red and no amber: those are kept for trouble.
const HUES = [[218, 62], [172, 62], [268, 46], [100, 42], [322, 42], [196, 70], [28, 26], [240, 30]];
const darkScheme = matchMedia("(prefers-color-scheme: dark)");
const shades = HUES.map(([hue, saturation]) => {
  const shade = (lightness, part = 1) => `hsl(${hue} ${saturation * part}% ${lightness}%)`;
  const glaring = hue > 80 && hue < 200;
  return {
    light: { solid: shade(glaring ? 33 : 47), soft: shade(92), edge: shade(glaring ? 64 : 75, 0.8), text: shade(24) },
    dark: { solid: shade(glaring ? 56 : 70), soft: shade(22, 0.55), edge: shade(40, 0.7), text: shade(86) },
  };
});
let shadeOfTask = new Map();

/** Give each new task the least used colour. A task keeps its colour for as long as it is shown. */
export function assignColours(tasks) {
  const before = shadeOfTask;
  const uses = HUES.map(() => 0);
  shadeOfTask = new Map();
  const known = tasks.filter((task) => before.has(task.id));
  for (const task of [...known, ...tasks.filter((task) => !before.has(task.id))]) {
    const index = before.get(task.id) ?? uses.indexOf(Math.min(...uses));
    shadeOfTask.set(task.id, index);
    uses[index] += isOpen(task) ? 1 : 0.01;
  }
}

export const colourOf = (taskId) => shades[shadeOfTask.get(taskId) ?? 0][darkScheme.matches ? "dark" : "light"];

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
