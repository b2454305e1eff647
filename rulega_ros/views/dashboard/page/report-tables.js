// The report's figures and tables, and one product's record.

import { byId, fill, setText, syncRows } from "./dom.js";
import { TASK_STATES, recordAddress } from "./format.js";
import { causeOf, commandName, length, when } from "./report-words.js";

const SHARES = ["working", "travelling", "changing_tools", "waiting", "faulty", "out", "on_break", "scheduler_down"];
const FEW_ROWS = 12;
const MOST_RECORD_ROWS = 2000;
const FAR_OFF = 0.1;

const showRows = (id, templateId, items, update) => syncRows(byId(id), templateId, items, (item) => item, update);

function showTotals({ output, lead_time: lead, lateness, overdue, downtime }) {
  const average = lateness.late ? `; by ${length(lateness.mean)} on average` : "";
  const stillOpen = overdue.count ? `; ${overdue.count} overdue and still open` : "";
  const latest = [...lateness.latest, ...overdue.latest.map((each) => ({ ...each, isOpen: true }))].sort((a, b) => b.seconds - a.seconds);
  fill(byId("totals"), {
    made: output.succeeded,
    output: `${(output.per_hour ?? 0).toFixed(1)} an hour; ${output.failed} failed, ${output.canceled} cancelled`,
    lead: output.succeeded ? length(lead.median) : "–",
    leads: output.succeeded ? `9 in 10 within ${length(lead.p90)}; longest ${length(lead.longest)}` : "",
    late: lateness.late + overdue.count,
    lateness: `of ${lateness.due + overdue.count} with a due time${average}${stillOpen}`,
    down: length(downtime.seconds),
    downtime: downtime.count === 1 ? "once" : `${downtime.count} times`,
  });
  byId("downtime").hidden = !downtime.count;
  byId("late-panel").hidden = !latest.length;
  showRows("latest", "late-row", latest, (row, { task, seconds, isOpen }) => {
    fill(row, { task, time: `${length(seconds)} late${isOpen ? ", still open" : ""}` });
    row.querySelector("a").href = recordAddress(task);
  });
}

function showShares({ robots }) {
  showRows("shares", "share-row", robots, (row, robot) => {
    const whole = SHARES.reduce((sum, name) => sum + robot[name], 0) || 1;
    const words = (name) => (robot[name] ? `${Math.round((100 * robot[name]) / whole)}%\n${length(robot[name])}` : "–");
    fill(row, { ...robot, ...Object.fromEntries(SHARES.map((name) => [name, words(name)])) });
    for (const name of SHARES) row.querySelector(`i.${name}`).style.flexGrow = robot[name] / whole;
  });
}

function showWaits({ waited_for: waits }) {
  showRows("waits", "wait-row", waits.slice(0, FEW_ROWS), (row, wait) => {
    fill(row, { cause: causeOf(wait), time: length(wait.seconds) });
    row.querySelector("i").style.flexGrow = wait.seconds / waits[0].seconds;
  });
  setText(byId("waits-note"), waits.length ? "Summed over all operations that were ready, and have since begun." : "Nothing waited.");
}

function showDurations(report, all = false) {
  const { durations } = report;
  showRows("durations", "duration-row", all ? durations : durations.slice(0, FEW_ROWS), (row, each) => {
    const off = each.stated ? each.real / each.stated - 1 : 0;
    const points = Math.round(100 * off);
    fill(row, {
      what: each.id || `${each.from} → ${each.to}`,
      like: each.task && `as in ${each.task}`,
      robots: each.robots.join(", "),
      count: each.count,
      stated: length(each.stated),
      real: length(each.real),
      spread: each.count > 1 ? `± ${length(each.spread)}` : "",
      off: each.stated ? `${points > 0 ? "+" : ""}${points}%` : "",
    });
    row.classList.toggle("far-off", Math.abs(off) >= FAR_OFF);
  });
  const more = byId("more-durations");
  more.hidden = durations.length <= FEW_ROWS;
  setText(more, all ? "Show fewer" : `Show all ${durations.length}`);
  more.onclick = () => showDurations(report, !all);
  const advice = "Medians of undisturbed runs. “rulega report --correct TASK” puts them into a task file.";
  setText(byId("durations-note"), durations.length ? advice : "Nothing ran undisturbed in this time.");
}

export function showTables(report) {
  for (const show of [showTotals, showShares, showWaits, showDurations]) show(report);
}

function* lines({ acts, waits, attempts, setups, tasks }) {
  for (const { time, verb, by, success, message } of acts) {
    yield { start: time, what: verb, who: by, outcome: success ? message : `refused: ${message}` };
  }
  // One that is over in a blink is only the time that a message takes.
  for (const wait of waits.filter(({ start, end }) => end - start >= 0.1)) {
    yield { ...wait, what: `${wait.id} waited for ${causeOf(wait)}`, look: "muted" };
  }
  for (const each of [...attempts, ...setups]) {
    const outcome = [each.result, each.detail, each.resolution && `resolved as ${each.resolution}`].filter(Boolean).join("; ");
    yield { ...each, what: commandName(each), who: each.robots.join(", "), outcome, look: each.result === "succeeded" ? "" : "bad" };
  }
  for (const { end, due, state, reason } of tasks) {
    const late = state === "succeeded" && due !== null && end > due && `${length(end - due)} late`;
    yield { start: end, what: "the task ended", outcome: [state, reason, late].filter(Boolean).join("; "), look: late ? "bad" : "" };
  }
}

/** `lists` has each of the history's lists, for this task. */
export function showRecord(task, lists) {
  const all = [...lines(lists)].sort((a, b) => a.start - b.start);
  const [word, tone] = TASK_STATES[lists.tasks[0]?.state] ?? [all.length ? "Open" : "Unknown", ""];
  setText(byId("record-name"), task);
  setText(byId("record-state"), word);
  byId("record-state").dataset.tone = tone;
  byId("record-save").hidden = !all.length;
  showRows("record-rows", "record-row", all.slice(0, MOST_RECORD_ROWS), (row, line) => {
    fill(row, { ...line, when: when(line.start), took: line.end ? length(line.end - line.start) : "" });
    row.className = line.look ?? "";
  });
  const rest = all.length > MOST_RECORD_ROWS ? `${all.length - MOST_RECORD_ROWS} more are in the saved record.` : "";
  setText(byId("record-note"), all.length ? rest : "The history has nothing of a task with that id.");
}
