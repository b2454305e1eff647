// The report page. What it shows is in its address, so it can be bookmarked and gone back to.

import { byId, setText } from "./dom.js";
import { isSimulated } from "./format.js";
import { read, rememberToken, takeTokenFromAddress } from "./link.js";
import { showChart, wireChart } from "./report-chart.js";
import { showProduction } from "./report-production.js";
import { isKnown, showRecord } from "./report-record.js";
import { showTables } from "./report-tables.js";
import { length, when } from "./report-words.js";

const RECORD_LISTS = ["tasks", "attempts", "setups", "waits", "acts", "reworks", "orders"];
const SHORTEST_STRETCH = 2;

let report = null;
let record = null;
let newest = 0;

const asked = () => ({ since: "8h", until: "", task: "", ...Object.fromEntries(new URLSearchParams(location.search)) });
const localInput = (seconds) => new Date((seconds - 60 * new Date(seconds * 1000).getTimezoneOffset()) * 1000).toISOString().slice(0, 19);

function showTrouble(error) {
  const isLocked = error?.status === 401;
  byId("sign-in").hidden = !isLocked;
  byId("lost").hidden = !error || isLocked;
  setText(byId("lost"), error?.message ?? "");
}

async function wholeList(list, query) {
  const rows = [];
  for (let after = 0; ; ) {
    const page = await (await read(`history/${list}`, { ...query, after })).json();
    rows.push(...page.rows);
    if (!(after = page.next)) return rows;
  }
}

async function recordOf(task) {
  return Object.fromEntries(await Promise.all(RECORD_LISTS.map(async (list) => [list, await wholeList(list, { task })])));
}

/** What was typed is a task's id, or else a value that was reported, such as a serial number. */
async function lookUp(typed) {
  const lists = await recordOf(typed);
  if (isKnown(lists) || !typed.trim()) return { task: typed, lists, matches: [] };
  const { rows, next } = await (await read("history/attempts", { value: typed })).json();
  const matches = [...new Set(rows.map((row) => row.task))];
  if (matches.length !== 1 || next) return { task: typed, lists, matches };
  return { task: matches[0], lists: await recordOf(matches[0]), matches: [], value: typed };
}

async function refresh() {
  const { since, until, task } = asked();
  const turn = ++newest;
  for (const button of document.querySelectorAll("[data-since]")) {
    button.setAttribute("aria-pressed", !until && button.dataset.since === since);
  }
  let answers;
  try {
    answers = await Promise.all([read("report", { since, until }).then((answer) => answer.json()), task && lookUp(task)]);
  } catch (error) {
    if (turn !== newest) return;
    byId("report").hidden = byId("record").hidden = true;
    return showTrouble(error);
  }
  if (turn !== newest) return;
  showTrouble(null);
  [report, record] = answers;
  byId("report").hidden = false;
  byId("record").hidden = !task;
  byId("dates").hidden = isSimulated(report.until);
  byId("later").disabled = !until || report.until < until;
  byId("since").value = localInput(report.since);
  byId("until").value = localInput(report.until);
  setText(byId("shown"), `${when(report.since)} to ${when(report.until)} (${length(report.until - report.since)})`);
  showTables(report);
  showProduction(report);
  showChart(report);
  if (task) showRecord(record);
}

function go(changes) {
  const given = Object.entries({ ...asked(), ...changes }).filter(([, value]) => value !== "");
  history.pushState(null, "", `?${new URLSearchParams(given)}`);
  refresh();
}

/** `middle` is where the new stretch's middle lies, as a share of the one that is shown. */
function move(middle, factor) {
  const shown = report.until - report.since;
  const half = Math.max(SHORTEST_STRETCH, shown * factor) / 2;
  const since = Math.max(0, report.since + shown * middle - half);
  go({ since: since.toFixed(3), until: (since + 2 * half).toFixed(3) });
}

function saveAs(name, parts) {
  const href = URL.createObjectURL(new Blob(parts));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 60000, href);
}

async function saveList() {
  const list = byId("list").value;
  const stretch = { since: report.since.toFixed(3), until: report.until.toFixed(3) };
  const parts = ["\ufeff"]; // Without it, Excel takes the text for Latin-1.
  for (let after = "0"; parts.length === 1 || after !== "0"; ) {
    const answer = await read(list === "report" ? list : `history/${list}`, { ...stretch, after }, "text/csv");
    const text = await answer.text();
    parts.push(after === "0" ? text : text.slice(text.indexOf("\n") + 1));
    after = answer.headers.get("Next") ?? "0";
  }
  saveAs(`${list}.csv`, parts);
}

async function saveRecord() {
  const { task } = record;
  saveAs(`${task}.json`, [JSON.stringify(await recordOf(task), null, 1)]);
}

function onSubmit(id, act) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    act();
  };
}

const chosen = (id) => new Date(byId(id).value) / 1000;
onSubmit("stretch", () => go({ since: chosen("since"), until: chosen("until") }));
onSubmit("lookup", () => go({ task: byId("lookup-id").value.trim() }));
onSubmit("sign-in", () => {
  rememberToken(byId("token").value.trim());
  refresh();
});
for (const button of document.querySelectorAll("[data-since]")) button.onclick = () => go({ since: button.dataset.since, until: "" });
for (const [id, ...how] of [["earlier", 0, 1], ["later", 1, 1], ["wider", 0.5, 3], ["narrower", 0.5, 1 / 3]]) byId(id).onclick = () => move(...how);
byId("record-close").onclick = () => go({ task: "" });
byId("record-save").onclick = () => saveRecord().catch(showTrouble);
byId("save").onclick = () => report && saveList().catch(showTrouble);
wireChart((share) => move(share, 1 / 5));
onresize = () => byId("report").hidden || showChart(report);
onpopstate = refresh;
takeTokenFromAddress();
refresh();
