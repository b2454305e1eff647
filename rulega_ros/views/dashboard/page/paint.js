// Draws one frame of the chart, and of the overview below it.

import { colourOf, day, moment, tickStep, ticksBetween } from "./format.js";
import { AXIS_HEIGHT, isUnderWay, keyOf } from "./lanes.js";

const THEME_NAMES = ["panel", "line", "grid", "past", "ink", "muted", "done", "accent", "bad", "bad-soft", "on-solid"];

export function readTheme() {
  const style = getComputedStyle(document.body);
  const theme = Object.fromEntries(THEME_NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  return { ...theme, font: style.fontFamily };
}

/** The canvas's context, cleared, in CSS pixels, and sharp on any screen. */
function prepare(canvas, width, height) {
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.textBaseline = "middle";
  return pen;
}

function box(pen, colour, ...rectangle) {
  pen.fillStyle = colour;
  pen.fillRect(...rectangle);
}

function hatch(pen, colour, left, top, width, height, gap) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
  pen.beginPath();
  for (let x = left - height; x < left + width; x += gap) {
    pen.moveTo(x, top + height);
    pen.lineTo(x + height, top);
  }
  Object.assign(pen, { strokeStyle: colour, globalAlpha: 0.3 });
  pen.stroke();
  pen.restore();
}

/** Work that has not been reported ended still occupies its robots and resources now. */
export const endOf = (bar, now) => (isUnderWay(bar) ? Math.max(bar.end, now) : bar.end);

function lookOf({ state, task, id, hold, refills }, theme) {
  if (state === "in_doubt" || state === "failed") return { fill: theme.bad, text: theme["on-solid"] };
  if (state === "tried") return { fill: theme["bad-soft"], edge: theme.bad, text: theme.bad };
  if (refills) return { fill: theme.panel, edge: state === "running" ? theme.ink : theme.muted, text: theme.ink };
  if (!id) return { fill: theme.panel, edge: state === "running" ? theme.ink : theme.done, text: theme.muted };
  if (state === "done") return { fill: theme.done, text: theme.muted };
  const colour = colourOf(task);
  if (state === "running" && !hold) return { fill: colour.solid, text: theme["on-solid"] };
  return { fill: colour.soft, edge: state === "running" ? colour.solid : colour.edge, text: colour.text };
}

function paintLabel(pen, text, left, middle, room) {
  const width = pen.measureText(text).width;
  if (width <= room) return pen.fillText(text, left, middle);
  const letters = Math.floor((text.length * (room - 11)) / width);
  if (letters >= 3) pen.fillText(`${text.slice(0, letters)}…`, left, middle, room);
}

/** Until a delay is worth a re-plan, the plan has a robot's next work begin before it is free. */
function startOf(bar, lane, now) {
  return bar.work.state === "planned" && lane.underWay ? Math.max(bar.start, endOf(lane.underWay, now)) : bar.start;
}

function paintBar(pen, bar, lane, { x, now, width, theme, moved, hovered }) {
  const left = Math.max(-8, x(startOf(bar, lane, now)));
  const right = Math.min(width + 8, x(endOf(bar, now)));
  if (right < 0 || left > width || right < left) return;
  const look = lookOf(bar.work, theme);
  if (right - left < 5) {
    return box(pen, look.edge ?? look.fill, left, bar.top, Math.max(1, right - left - 0.6), bar.height);
  }
  if (bar.work.to && bar.work.state !== "tried") return paintMove(pen, bar, left, right, theme);
  const length = right - left - 2;
  pen.beginPath();
  pen.roundRect(left + 1, bar.top + 0.5, length, bar.height - 1, Math.min(4, length / 4));
  pen.fillStyle = look.fill;
  pen.fill();
  const hasMoved = lane.kind === "robot" && bar.work.state === "planned" && moved.size && moved.has(keyOf(bar.work));
  const edge = hasMoved || bar.work === hovered ? theme.ink : look.edge;
  if (edge) {
    pen.strokeStyle = edge;
    pen.setLineDash(hasMoved ? [4, 3] : []);
    pen.stroke();
    pen.setLineDash([]);
  }
  if (!bar.work.id && !bar.work.refills) return hatch(pen, theme.muted, left + 1, bar.top + 1, length, bar.height - 2, 5);
  const textLeft = Math.max(0, left) + 6;
  pen.fillStyle = look.text;
  if (right - textLeft > 14) paintLabel(pen, bar.label, textLeft, bar.top + bar.height / 2 + 0.5, right - textLeft - 4);
}

/** Travel is an arrow, with its destination where there is room. */
function paintMove(pen, bar, left, right, theme) {
  const middle = Math.round(bar.top + bar.height * 0.72) + 0.5;
  const head = Math.min(5, (right - left) / 2);
  pen.strokeStyle = pen.fillStyle = bar.work.state === "running" ? theme.ink : theme.muted;
  pen.beginPath();
  pen.moveTo(left + 1, middle);
  pen.lineTo(right - 1, middle);
  pen.moveTo(right - 1 - head, middle - 3);
  pen.lineTo(right - 1, middle);
  pen.lineTo(right - 1 - head, middle + 3);
  pen.stroke();
  const textLeft = Math.max(0, left) + 2;
  if (right - textLeft > 24) paintLabel(pen, bar.work.to, textLeft, middle - 10, right - textLeft - 2);
}

function paintLoad(pen, lane, { x, width, theme }) {
  const floor = lane.top + lane.height - 4;
  let level = floor;
  pen.beginPath();
  pen.moveTo(-2, floor);
  for (const [time, load] of lane.load) {
    const across = Math.min(width + 2, Math.max(-2, x(time)));
    pen.lineTo(across, level);
    level = floor - Math.min(1, load / lane.capacity) * (lane.height - 9);
    pen.lineTo(across, level);
  }
  Object.assign(pen, { fillStyle: theme.muted, globalAlpha: 0.3 });
  pen.fill();
  pen.globalAlpha = 1;
}

function paintAxis(pen, { x, from, to, now, width, layout, theme, simulated }) {
  const step = tickStep(((to - from) * 90) / width);
  pen.font = `12px ${theme.font}`;
  pen.textAlign = "center";
  for (const time of ticksBetween(Math.max(0, from), to, step, simulated)) {
    const across = Math.round(x(time));
    box(pen, theme.grid, across, AXIS_HEIGHT, 1, layout.height);
    pen.fillStyle = theme.muted;
    const clear = Math.abs(across - x(now)) > (simulated ? 40 : 50) && across > 28 && across < width - 28;
    const clock = moment(time, simulated);
    if (clear) pen.fillText(clock === "00:00:00" ? day(time) : clock, across, 15);
  }
  pen.textAlign = "left";
}

function paintNow(pen, { x, now, layout, theme }) {
  box(pen, theme.ink, x(now) - 0.75, 22, 1.5, layout.height);
  pen.beginPath();
  pen.roundRect(x(now) - 19, 5, 38, 19, 9.5);
  pen.fill();
  Object.assign(pen, { fillStyle: theme.panel, font: `600 11.5px ${theme.font}`, textAlign: "center" });
  pen.fillText("now", x(now), 14.5);
}

export function paintChart(canvas, scene) {
  const { from, to, now, width, layout, theme } = scene;
  const frame = { ...scene, x: (time) => ((time - from) * width) / (to - from) };
  const pen = prepare(canvas, width, layout.height);
  const present = Math.min(width, Math.max(0, frame.x(now)));
  box(pen, theme.past, 0, AXIS_HEIGHT, present, layout.height);
  paintAxis(pen, frame);
  for (const lane of layout.lanes) {
    box(pen, theme.line, 0, lane.top, width, 1);
    for (const absence of lane.absences ?? []) {
      const [left, right] = absence.map((time) => Math.min(width, Math.max(present, frame.x(time))));
      hatch(pen, lane.tone === "bad" ? theme.bad : theme.muted, left, lane.top + 1, right - left, lane.height - 1, 12);
    }
    if (lane.load) paintLoad(pen, lane, frame);
    pen.font = lane.kind === "robot" ? `500 12.5px ${theme.font}` : `11px ${theme.font}`;
    for (const bar of lane.bars) paintBar(pen, bar, lane, frame);
  }
  box(pen, theme.line, 0, layout.height - 1, width, 1);
  paintNow(pen, frame);
}

/** The whole plan in small, with the part that the chart shows framed. */
export function paintOverview(canvas, { whole, from, to, now, width, layout, theme }) {
  const height = 34;
  const pen = prepare(canvas, width, height);
  const x = (time) => ((time - whole[0]) * width) / (whole[1] - whole[0]);
  const lanes = layout.lanes.filter((lane) => lane.kind !== "resource");
  const pitch = (height - 8) / lanes.length;
  box(pen, theme.past, 0, 0, width, height);
  lanes.forEach((lane, index) => {
    let paintedTo = -1;
    for (const bar of lane.bars) {
      const right = x(endOf(bar, now));
      if (right - paintedTo < 1) continue;
      const look = lookOf(bar.work, theme);
      const left = x(bar.start);
      box(pen, look.edge ?? look.fill, left, 4 + index * pitch, right - left, Math.max(pitch - 1, pitch / 2));
      paintedTo = right;
    }
  });
  box(pen, theme.ink, x(now) - 0.5, 0, 1, height);
  const left = Math.max(1, x(from));
  pen.beginPath();
  pen.roundRect(left, 1, Math.max(3, Math.min(width - 1, x(to)) - left), height - 2, 4);
  Object.assign(pen, { strokeStyle: theme.accent, lineWidth: 1.5 });
  pen.stroke();
}
