// The Gantt chart of what really ran. With too many commands for a bar each, it shows the load.

import { byId, fill, setText, showTooltip, syncRows } from "./dom.js";
import { assignColours, colourOf, day, isSimulated, moment, tickStep, ticksBetween } from "./format.js";
import { commandName, length, resultOf, when } from "./report-words.js";

const LEAST_LABEL_PIXELS = 30;
const ABSENCES = {
  fault: ["faulty", "Fault"],
  silent: ["faulty", "Silent"],
  out: ["out", "Taken out"],
  unavailable: ["out", "Unavailable"],
  break: ["on_break", "Break"],
  scheduler_down: ["scheduler_down", "The scheduler was down"],
};
const tips = new WeakMap();

const percent = (share) => `${100 * share}%`;

function block({ since, until }, { start, end }, className, ...lines) {
  const element = Object.assign(document.createElement("div"), { className });
  const [from, to] = [Math.max(start, since), Math.min(end, until)];
  Object.assign(element.style, { left: percent((from - since) / (until - since)), width: percent((to - from) / (until - since)) });
  tips.set(element, [...lines, `${when(start)} to ${when(end)} (${length(end - start)})`].filter(Boolean).join("\n"));
  return element;
}

function bar(report, command, pixelsPerSecond) {
  const isWell = ["succeeded", "running"].includes(command.result);
  const look = !isWell ? "trouble" : ["operation", "refill"].includes(command.kind) ? "work" : "setup";
  const element = block(report, command, look, commandName(command), command.task && `Task ${command.task}`, command.batch > 1 && `In a batch of ${command.batch}`, `Result: ${resultOf(command)}`);
  for (const [name, colour] of Object.entries(colourOf(command.task))) element.style.setProperty(`--${name}`, colour);
  if (look !== "setup" && (command.end - command.start) * pixelsPerSecond > LEAST_LABEL_PIXELS) element.textContent = commandName(command);
  return element;
}

function column(report, load) {
  const element = block(report, load, "load", `Working ${Math.round(100 * load.share)}% of the time`);
  element.style.height = percent(0.9 * load.share);
  return element;
}

function showTicks({ since, until }, width) {
  const simulated = isSimulated(until);
  const step = tickStep(((until - since) * 100) / width);
  const ticks = [];
  for (const time of ticksBetween(since, until - ((until - since) * 60) / width, step, simulated)) {
    const clock = moment(time, simulated);
    const tick = document.createElement("span");
    tick.textContent = simulated ? clock : clock === "00:00:00" ? day(time) : clock.slice(0, step < 60 ? 8 : 5);
    tick.style.left = percent((time - since) / (until - since));
    ticks.push(tick);
  }
  byId("ticks").replaceChildren(...ticks);
}

export function showChart(report) {
  const { bars, load, absences } = report.chart;
  const width = byId("ticks").clientWidth;
  const pixelsPerSecond = width / (report.until - report.since);
  assignColours([...new Set(bars.map((each) => each.task))].map((id) => ({ id })));
  setText(byId("bar-meaning"), load.length ? "Share of the time at work; zoom in for each operation" : "An operation, in its task's colour");
  showTicks(report, width);
  syncRows(byId("tracks"), "track-row", report.robots, (robot) => robot.name, (row, { name }) => {
    fill(row, { name });
    row.querySelector(".track").replaceChildren(
      ...load.filter((each) => each.robot === name).map((each) => column(report, each)),
      ...absences.filter((each) => each.robot === name).map((each) => block(report, each, ...ABSENCES[each.state])),
      ...bars.filter((each) => each.robots.includes(name)).map((each) => bar(report, each, pixelsPerSecond)),
    );
  });
}

/** `zoomAt` is given the share of the width at which the chart was clicked twice. */
export function wireChart(zoomAt) {
  const tracks = byId("tracks");
  tracks.onpointermove = tracks.onpointerdown = (event) => showTooltip(tips.get(event.target), event);
  tracks.onpointerleave = (event) => event.pointerType === "mouse" && showTooltip("");
  addEventListener("scroll", () => showTooltip(""));
  tracks.ondblclick = ({ clientX }) => {
    const { left, width } = byId("ticks").getBoundingClientRect();
    showTooltip("");
    zoomAt(Math.max(0, (clientX - left) / width));
  };
}
