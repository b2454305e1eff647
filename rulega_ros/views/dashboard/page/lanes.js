// Lays a plan out in lanes: one for each robot, one for work with no robot, one for each resource.
// This is done once for each plan, so that drawing a frame only has to place what is in view.

import { ROBOT_STATES, isOpen, workName } from "./format.js";

export const AXIS_HEIGHT = 28;
const MOST_ROWS = 6; // A resource with more units is drawn as a load curve.
const PADDING = 5;

export const keyOf = (work) => JSON.stringify([work.task, work.id]);

export const isUnderWay = ({ work }) => work.state === "running" || work.state === "in_doubt";

function barOf(work, units = 1) {
  return { work, units, start: work.start, end: work.end, label: workName(work) };
}

/** A held resource is taken from the start of a task's first operation to the end of its last. */
function holdBars(plan, timed) {
  const extents = new Map();
  for (const { task, start, end, state } of timed) {
    const extent = extents.get(task) ?? { start, end, begun: false };
    extents.set(task, {
      start: Math.min(extent.start, start),
      end: Math.max(extent.end, end),
      begun: extent.begun || state !== "planned",
    });
  }
  return plan.tasks.flatMap((task) => {
    if (!extents.has(task.id)) return [];
    const { start, end, begun } = extents.get(task.id);
    const state = !isOpen(task) ? "done" : begun ? "running" : "planned";
    return Object.entries(task.holds).map(([name, units]) => {
      const work = { task: task.id, id: `holds ${name}`, state, start, end, robots: [], uses: {}, hold: true };
      return [name, { ...barOf(work, units), label: task.id }];
    });
  });
}

/** So is what an open span holds, between its own two operations. */
function spanBars(plan, timed) {
  const times = new Map(timed.map((work) => [keyOf(work), work]));
  return plan.spans.flatMap(({ task, first, last, holds }) => {
    const [opener, closer] = [first, last].map((id) => times.get(keyOf({ task, id })));
    const [start, end] = [opener?.start ?? plan.now, closer?.end ?? plan.now];
    return Object.entries(holds).map(([name, units]) => {
      const work = { task, id: `holds ${name}`, state: "running", start, end, robots: [], uses: {}, hold: true };
      return [name, { ...barOf(work, units), label: task }];
    });
  });
}

/** Give each unit of each bar the first row that is free, or else the one that is free soonest. */
function stack(bars, mostRows) {
  const freeAt = [];
  const placed = bars.flatMap((bar) =>
    Array.from({ length: Math.min(bar.units, mostRows) }, () => {
      let row = freeAt.findIndex((time) => time <= bar.start);
      if (row < 0) row = freeAt.length < mostRows ? freeAt.length : freeAt.indexOf(Math.min(...freeAt));
      freeAt[row] = bar.end;
      return { ...bar, row };
    }),
  );
  return { bars: placed, rows: Math.max(1, freeAt.length) };
}

/** [time, units in use from then on], in order of time. */
function loadCurve(bars) {
  const steps = bars.flatMap((bar) => [[bar.start, bar.units], [bar.end, -bar.units]]);
  let load = 0;
  return steps.sort((a, b) => a[0] - b[0] || a[1] - b[1]).map(([time, change]) => [time, (load += change)]);
}

/** The members of a batch begin together on one robot, and are drawn as one bar. */
function joinBatches(bars) {
  const joined = [];
  for (const bar of bars) {
    const first = joined.at(-1);
    const isMember = first?.work.id && bar.work.id && first.start === bar.start && first.end === bar.end && bar.end > bar.start && first.work.state === bar.work.state;
    if (!isMember) joined.push(bar);
    else {
      first.work = { ...first.work, batch: [...(first.work.batch ?? [first.work.task]), bar.work.task] };
      first.label = `${first.work.id} ×${first.work.batch.length}`;
    }
  }
  return joined;
}

function robotLane(robot, outages, bars, height) {
  const absences = outages.filter((each) => each.robot === robot.name).map((each) => [each.from ?? 0, each.until ?? Infinity]);
  const isOut = robot.state === "unavailable" && absences.some(([from]) => !from);
  const [word, tone] = isOut ? ["Out", "warn"] : ROBOT_STATES[robot.state];
  const away = robot.state !== "available";
  if (away && !isOut) absences.splice(0, Infinity, [0, Infinity]);
  const [note, underWay] = [away ? word : robot.holds ? `has ${robot.holds}` : robot.tool, bars.findLast(isUnderWay)];
  return { kind: "robot", name: robot.name, note, tone, absences, bars, underWay, rows: 1, height };
}

function resourceLane({ name, capacity, in_service, in_use }, bars) {
  const short = in_service < capacity;
  const lane = { kind: "resource", name, note: `${in_use} of ${in_service}`, tone: short ? "warn" : "" };
  bars.sort((a, b) => a.start - b.start);
  if (capacity > MOST_ROWS) return { ...lane, bars: [], rows: 1, height: 40, capacity, load: loadCurve(bars) };
  const rows = Math.max(1, capacity);
  return { ...lane, bars: stack(bars, rows).bars, rows, height: Math.max(32, 2 * PADDING + 18 * rows) };
}

function placeBars(lanes) {
  let top = AXIS_HEIGHT;
  for (const lane of lanes) {
    const padding = lane.height > 44 && lane.kind === "robot" ? 9 : PADDING;
    const pitch = (lane.height - 2 * padding + 2) / lane.rows;
    lane.top = top;
    for (const bar of lane.bars) Object.assign(bar, { top: top + padding + (bar.row ?? 0) * pitch, height: pitch - 2 });
    top += lane.height;
  }
  return top + 1;
}

/** While nothing may start, the plan waits with the present instead of sliding into the past. */
export function postponed(plan, now) {
  const isPlanned = (work) => work.state === "planned" && work.start !== null;
  const delay = plan.operations.reduce((most, work) => (isPlanned(work) ? Math.max(most, now - work.start) : most), 0);
  const later = (work) => (isPlanned(work) ? { ...work, start: work.start + delay, end: work.end + delay } : work);
  return { ...plan, operations: plan.operations.map(later) };
}

/** `failures` stay in their robots' lanes for as long as their tasks are in the chart. */
export function layOut(plan, failures) {
  const charted = new Set(plan.operations.map((work) => work.task));
  const tried = failures.filter((work) => charted.has(work.task) && work.robots.length);
  const timed = plan.operations.filter((work) => work.start !== null).sort((a, b) => a.start - b.start);
  const ofRobot = new Map(plan.robots.map((robot) => [robot.name, []]));
  const ofResource = new Map(plan.resources.map((resource) => [resource.name, []]));
  const drawn = [...tried, ...timed].sort((a, b) => a.start - b.start);
  for (const work of drawn) {
    for (const robot of work.robots) ofRobot.get(robot)?.push(barOf(work));
    for (const [name, units] of Object.entries(work.uses)) ofResource.get(name)?.push(barOf(work, units));
  }
  for (const [name, bar] of [...holdBars(plan, timed), ...spanBars(plan, timed)]) ofResource.get(name)?.push(bar);

  const robotHeight = plan.robots.length <= 4 ? 54 : plan.robots.length <= 10 ? 38 : 28;
  const lanes = plan.robots.map((robot) => robotLane(robot, plan.outages, joinBatches(ofRobot.get(robot.name)), robotHeight));
  const unmanned = stack(timed.filter((work) => !work.robots.length).map((work) => barOf(work)), MOST_ROWS);
  if (unmanned.bars.length) {
    const height = Math.max(32, 2 * PADDING + 18 * unmanned.rows);
    lanes.push({ kind: "unmanned", name: "No robot", note: "", tone: "", ...unmanned, height });
  }
  lanes.push(...plan.resources.map((resource) => resourceLane(resource, ofResource.get(resource.name))));

  const lengths = timed.map((work) => work.end - work.start).filter(Boolean).sort((a, b) => a - b);
  return {
    lanes,
    height: placeBars(lanes),
    first: drawn[0]?.start ?? null,
    last: drawn.reduce((last, work) => Math.max(last, work.end), 0),
    typicalLength: lengths[lengths.length >> 1] ?? 5,
  };
}
