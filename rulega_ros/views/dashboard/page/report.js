// The report page. What it shows is in its address, so it can be bookmarked and gone back to.

import { byId, setText } from "./dom.js";
import { isSimulated } from "./format.js";
import { read } from "./link.js";
import { showChart, wireChart } from "./report-chart.js";
import { lookUp } from "./report-lookup.js";
import { showProduction } from "./report-production.js";
import { showRecord } from "./report-record.js";
import { saveList, saveRecord } from "./report-saving.js";
import { showTables } from "./report-tables.js";
import { length, when } from "./report-words.js";
import { showSignIn, showUser, wireSignIn } from "./sign-in.js";
import { guardTaps, setLocked } from "./taps.js";
import { momentsOf, setZone, wallClock, zoneName } from "./zone.js";

const SHORTEST_STRETCH = 2;

let report = null;
let stretch = null; // As it was asked for. The report's own ends where the history does.
let record = null;
let newest = 0;

const asked = () => ({ since: "8h", until: "", task: "", ...Object.fromEntries(new URLSearchParams(location.search)) });

function showTrouble(error) {
  const isLocked = error?.status === 401;
  showSignIn(isLocked);
  byId("stretch").hidden = isLocked;
  byId("lost").hidden = !error || isLocked;
  setText(byId("lost"), error?.message ?? "");
}

function whyEmpty({ since, until, chart, output }) {
  if (since === until) return "The history has nothing for this period: it ends before the history begins, or it is still to come.";
  const hasWork = chart.bars.length || chart.load.length || output.succeeded + output.failed + output.canceled;
  return hasWork ? "" : "No robot worked in this period, and no task ended in it. Choose a longer one, or All.";
}

function showStretch() {
  const simulated = isSimulated(report.until);
  const zone = simulated ? "" : ` ${zoneName(report.until)}`;
  byId("dates").hidden = simulated;
  setLocked(byId("later"), !asked().until || report.until < stretch.until);
  for (const end of ["since", "until"]) byId(end).value = wallClock(stretch[end]);
  setText(byId("zone"), zone);
  setText(byId("shown"), `${when(report.since)} to ${when(report.until)}${zone} (${length(report.until - report.since)})`);
  setText(byId("empty"), whyEmpty(report));
  byId("empty").hidden = !byId("empty").textContent;
  byId("report").hidden = report.since === report.until;
}

async function refresh() {
  const { since, until, task } = asked();
  const turn = ++newest;
  for (const button of document.querySelectorAll("[data-since]")) {
    button.setAttribute("aria-pressed", !until && button.dataset.since === since);
  }
  let answers;
  try {
    const session = await read("api/session");
    setZone(session.zone);
    showUser(session);
    answers = await Promise.all([read("v1/report", { since, until }), task && lookUp(task)]);
  } catch (error) {
    if (turn !== newest) return;
    stretch = null;
    byId("report").hidden = byId("record").hidden = byId("empty").hidden = true;
    return showTrouble(error);
  }
  if (turn !== newest) return;
  showTrouble(null);
  [report, record] = answers;
  stretch = { since: since > 0 ? Number(since) : report.since, until: until > 0 ? Number(until) : report.until };
  byId("record").hidden = !task;
  showStretch();
  if (!byId("report").hidden) for (const show of [showTables, showProduction, showChart]) show(report);
  if (task) showRecord(record);
}

function go(changes) {
  const given = Object.entries({ ...asked(), ...changes }).filter(([, value]) => value !== "");
  history.pushState(null, "", `?${new URLSearchParams(given)}`);
  return refresh();
}

/** `middle` is where the new stretch's middle lies, as a share of the one that is shown. */
function move(middle, factor) {
  const shown = report.until - report.since;
  const half = Math.max(SHORTEST_STRETCH, shown * factor) / 2;
  const since = Math.max(0, report.since + shown * middle - half);
  go({ since: since.toFixed(3), until: (since + 2 * half).toFixed(3) });
}

/** An end that was left as it is shown stays exact, also in an hour that the clocks repeat. */
function typedEnd(end) {
  const moments = momentsOf(byId(end).value);
  return stretch && moments.includes(Math.floor(stretch[end])) ? stretch[end] : moments[0];
}

const showTyped = () => go({ since: typedEnd("since"), until: typedEnd("until") });

/** Dates that were typed are shown first, so that the file and the page agree. */
async function saveStretch() {
  if (!byId("dates").hidden) {
    if (!byId("stretch").reportValidity()) return;
    if (["since", "until"].some((end) => typedEnd(end) !== stretch?.[end])) await showTyped();
  }
  if (stretch) await saveList(byId("list").value, stretch);
}

function onSubmit(id, act) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    act();
  };
}

guardTaps();
wireSignIn(refresh);
onSubmit("stretch", showTyped);
onSubmit("lookup", () => go({ task: byId("lookup-id").value.trim() }));
for (const button of document.querySelectorAll("[data-since]")) button.onclick = () => go({ since: button.dataset.since, until: "" });
for (const [id, ...how] of [["earlier", 0, 1], ["later", 1, 1], ["wider", 0.5, 3], ["narrower", 0.5, 1 / 3]]) byId(id).onclick = () => move(...how);
byId("record-close").onclick = () => go({ task: "" });
byId("record-save").onclick = () => saveRecord(record.task).catch(showTrouble);
byId("save").onclick = () => saveStretch().catch(showTrouble);
wireChart((share) => move(share, 1 / 5));
onresize = () => byId("report").hidden || showChart(report);
onpopstate = refresh;
refresh();
