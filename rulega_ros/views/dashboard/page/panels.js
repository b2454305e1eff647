// Everything on the page that is words: the header, the concerns, and the tasks.

import { cancel, resolve, update } from "./actions.js";
import { byId, fill, setButton, setText, syncRows } from "./dom.js";
import { showResources, showRobots } from "./equipment.js";
import { colourOf, countdown, counted, dueText, isHeld, isOpen, isScrapped, moment, momentWithDay, recordAddress, span, stateOf } from "./format.js";
import { correctLevel, giveOutcome } from "./production-actions.js";
import { showProduction } from "./production.js";
import { keepingFocus, setLocked } from "./taps.js";
import { zoneName } from "./zone.js";

const FEW_CONCERNS = 4;
const FEW_TASKS = 10;
const MOST_TASKS = 100;
const FRESH_SECONDS = 6;
const RESUME_DELAY_MS = 1500; // Resume takes the place of Pause, where a finger may be on its way.
const CLOCK_NAMES = { system: "Cell time", simulated: "Simulated time", stopped: "Simulation paused" };
const LOSSES = {
  dashboard: ["Disconnected", "The dashboard node does not answer."],
  scheduler: ["No scheduler", "The scheduler does not answer."],
  plan: ["No plan yet", "The scheduler has not published a plan. Its log says why."],
  locked: ["Locked", ""],
};
let allConcerns = false;
let resumableAt = 0;

function setChip(chip, [word, tone]) {
  setText(chip, word);
  chip.dataset.tone = tone;
}

function cellState({ plan, lost, clock }) {
  if (lost) return [LOSSES[lost][0], "bad"];
  if (plan.halted) return ["Halted", "bad"];
  if (plan.paused) return ["Paused", "warn"];
  if (plan.attention.some((concern) => concern.urgent)) return ["Needs operator", "bad"];
  if (clock === "stopped") return ["Clock stopped", "warn"];
  if ([plan.tasks, plan.operations].some((list) => list.some((each) => each.state === "running"))) return ["Running", "good"];
  return [...plan.tasks, ...plan.orders].some(isOpen) ? ["Waiting", "warn"] : ["Idle", ""];
}

function showConnection(cell) {
  const { plan, lost } = cell;
  const state = cellState(cell);
  const urgent = !lost && plan.attention.filter((concern) => concern.urgent).length;
  setChip(byId("cell-state"), state);
  setText(byId("cell-name"), cell.namespace === "/" ? "" : cell.namespace);
  document.title = `${urgent ? `(${urgent}) Needs an operator` : state[0]} · rulega ${byId("cell-name").textContent}`;
  document.body.classList.toggle("stale", Boolean(lost));
  byId("lost").hidden = !lost || lost === "locked";
  if (lost) {
    const age = plan ? " What is shown is out of date, and robots may still be moving." : "";
    setText(byId("lost"), `${LOSSES[lost][1]}${age} This page reconnects by itself.`);
  }
  for (const id of ["attention", "plan", "tables"]) byId(id).hidden = !plan;
  if (!plan) byId("parts").hidden = byId("production").hidden = true;
}

function showFigures({ plan, now, clock, simulated, replannedAt }) {
  const open = plan.tasks.filter(isOpen);
  const late = open.filter((task) => task.late).length;
  setText(byId("clock-kind"), simulated ? CLOCK_NAMES[clock] : `${CLOCK_NAMES[clock]}, ${zoneName(now)}`);
  setText(byId("clock"), moment(now, simulated));
  setText(byId("finish"), plan.finish && !isHeld(plan) ? countdown(plan.finish, now) : "–");
  setText(byId("open-tasks"), open.length);
  // An order can be late while its open pieces are not: most of them are still to come.
  const lateOrders = plan.orders.filter((order) => isOpen(order) && order.late).length;
  setText(byId("late-tasks"), lateOrders ? `${counted(late, "task")}, ${counted(lateOrders, "order")}` : late);
  byId("late-tasks").classList.toggle("bad", late + lateOrders > 0);
  if (byId("resume").hidden) resumableAt = performance.now() + RESUME_DELAY_MS;
  byId("pause").hidden = plan.paused;
  byId("resume").hidden = !isHeld(plan);

  const age = replannedAt === null || now < replannedAt - 1 ? null : Math.max(0, Math.round(now - replannedAt));
  setText(byId("revision"), plan.reason ? `Re-plan ${plan.revision}` : "");
  setText(byId("reason"), plan.reason);
  setText(byId("replan-age"), age === null || !plan.reason ? "" : age < 2 ? "just now" : `${span(age)} ago`);
  byId("replan").classList.toggle("fresh", age !== null && age < FRESH_SECONDS);
  const slack = plan.finish - plan.lower_bound;
  const bound = slack < 0.05 ? "No plan ends sooner" : `No plan ends more than ${span(slack)} sooner`;
  setText(byId("bound"), plan.finish && plan.lower_bound ? bound : "");
}

function showConcerns({ plan }) {
  const shown = allConcerns ? plan.attention : plan.attention.slice(0, FEW_CONCERNS);
  const keyOf = (concern) => JSON.stringify(concern.stock || [concern.title, concern.task, concern.operation]);
  syncRows(byId("concerns"), "concern-row", shown, keyOf, (row, concern) => {
    fill(row, concern);
    row.classList.toggle("urgent", concern.urgent);
    row.querySelector(".buttons").hidden = !concern.operation && !concern.stock;
    setButton(row.querySelector(".give-outcome"), concern.outcomes.length > 0, "Give the outcome…", () => giveOutcome(concern));
    setButton(row.querySelector(".set-level"), concern.stock !== "", "Set the level…", () => correctLevel(concern.stock, plan));
    setText(row.querySelector("[data-resolution=again]"), concern.is_ending ? "It is not done" : "Do it again");
    for (const button of row.querySelectorAll("[data-resolution]")) {
      button.hidden = !concern.ways.includes(button.dataset.resolution);
      button.onclick = () => resolve(concern, button.dataset.resolution, plan);
    }
  });
  const rest = plan.attention.length - FEW_CONCERNS;
  byId("more-concerns").hidden = rest <= 0;
  setText(byId("more-concerns"), allConcerns ? "Show fewer" : `Show ${rest} more`);
  byId("all-clear").hidden = plan.attention.length > 0;
}

function showTask(row, task, { plan, now, simulated }) {
  const open = isOpen(task);
  const finish = open && isHeld(plan) ? null : task.expected_finish;
  const [state, tone] = stateOf(task);
  fill(row, {
    name: task.id,
    priority: task.priority ? `priority ${task.priority}` : "",
    reason: isScrapped(task) ? "" : task.reason,
    state,
    count: `${task.operations_done}/${task.operations_total}`,
    finish: !finish ? "–" : open ? countdown(finish, now) : momentWithDay(finish, now, simulated),
    due: dueText(task, now, simulated),
  });
  row.querySelector(".chip").dataset.tone = tone;
  row.querySelector("progress").value = task.operations_done / (task.operations_total || 1);
  row.style.setProperty("--task", open ? colourOf(task.id).solid : "var(--muted)");
  row.classList.toggle("late", task.late);
  row.classList.toggle("ended", !open);
  row.querySelector("a").href = recordAddress(task.id);
  const [change, stop] = row.querySelectorAll("button");
  setButton(change, open, `Change ${task.id}`, () => update(task, { now, simulated }));
  setButton(stop, open, `Cancel ${task.id}`, () => cancel(task.id));
}

function showTasks(cell) {
  const { tasks } = cell.plan;
  const wanted = byId("task-filter").value.toLowerCase();
  const found = tasks.filter((task) => task.id.toLowerCase().includes(wanted));
  const shown = found.slice(0, MOST_TASKS);
  byId("task-filter").hidden = tasks.length <= FEW_TASKS && !wanted;
  syncRows(byId("tasks"), "task-row", shown, (task) => task.id, (row, task) => showTask(row, task, cell));
  let note = "";
  if (!found.length) note = wanted ? "No task has that in its id." : cell.plan.products.length || !cell.may.includes("submit") ? "No tasks." : "No tasks. Submit one to start the cell.";
  if (found.length > shown.length) note = `${found.length - shown.length} more. Find one by its id.`;
  setText(byId("tasks-note"), note);
}

function showWindows({ plan, now }) {
  const soonest = [...plan.windows].sort((a, b) => a.closes - b.closes);
  const keyOf = (each) => JSON.stringify([each.task, each.after, each.operation]);
  syncRows(byId("windows"), "window-row", soonest, keyOf, (row, { task, after, operation, closes }) => {
    // Only the scheduler knows of a miss: the window may have been kept since this plan.
    const missed = closes < plan.now;
    const left = missed ? "Missed" : `${span(Math.max(0, Math.floor(closes - now)))} left`;
    fill(row, { left, words: `to start ${operation} of ${task}, after ${after}` });
    row.querySelector(".chip").dataset.tone = missed ? "bad" : "warn";
  });
}

function showHoldings({ plan }) {
  const holderOf = ({ robot, shared, holds }) => [...(robot && !shared ? [robot] : []), ...Object.keys(holds)].join(", ");
  const held = plan.spans.filter(holderOf);
  const keyOf = (each) => JSON.stringify([each.task, each.first, each.last, holderOf(each)]);
  syncRows(byId("holdings"), "holding-row", held, keyOf, (row, each) => {
    fill(row, { holder: holderOf(each), words: `has ${each.task} until ${each.last}` });
    row.style.setProperty("--task", colourOf(each.task).solid);
  });
  // Once shown it stays, or the tables would jump with every pick.
  if (held.length || plan.windows.length) byId("parts").hidden = false;
}

/** What the role may not do is not offered, and nothing can be done without the cell. */
function showControls({ lost, may }) {
  for (const each of document.querySelectorAll("[data-verb]")) {
    each.classList.toggle("forbidden", !may.includes(each.dataset.verb));
    if (each.matches("button")) setLocked(each, lost || each.ariaBusy === "true");
  }
  setLocked(byId("resume"), lost || performance.now() < resumableAt);
}

export function showPanels(cell) {
  keepingFocus(() => {
    showConnection(cell);
    if (cell.plan) for (const show of [showFigures, showConcerns, showProduction, showWindows, showHoldings, showTasks, showRobots, showResources]) show(cell);
    showControls(cell);
  });
}

export function wirePanels(cell) {
  byId("task-filter").oninput = () => showPanels(cell);
  byId("more-concerns").onclick = () => {
    allConcerns = !allConcerns;
    showPanels(cell);
  };
}
