// The report's figures and tables of time.

import { byId, fill, setText, showRows } from "./dom.js";
import { recordAddress } from "./format.js";
import { causeOf, length } from "./report-words.js";

const SHARES = ["working", "travelling", "changing_tools", "waiting", "faulty", "out", "on_break", "scheduler_down"];
const FEW_ROWS = 12;
const FAR_OFF = 0.1;

function showTotals({ output, quality, lead_time: lead, lateness, overdue, downtime }) {
  const average = lateness.late ? `; by ${length(lateness.mean)} on average` : "";
  const forStock = output.succeeded > quality.made ? `${output.succeeded - quality.made} of them for stock; ` : "";
  const stillOpen = overdue.count ? `; ${overdue.count} overdue and still open` : "";
  const latest = [...lateness.latest, ...overdue.latest.map((each) => ({ ...each, isOpen: true }))].sort((a, b) => b.seconds - a.seconds);
  fill(byId("totals"), {
    made: output.succeeded,
    output: `${forStock}${(output.per_hour ?? 0).toFixed(1)} an hour; ${output.failed} failed, ${output.canceled} cancelled`,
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
