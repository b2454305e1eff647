// A manual station. The page keeps nothing: the adapter says what is asked, under which ticket.

import { byId, fill, setText, syncRows } from "./dom.js";

const POLL_MS = 300;
const ANSWER_MS = 5000;
// A double tap's second half must not land on the next instruction, or undo a pause.
const SETTLE_MS = 800;

let shown = null;
let settledAt = 0;
let isAsking = false;
let complaint = "";
let newest = 0;

const chosen = new URLSearchParams(location.search).get("robot");

if (location.hash.startsWith("#token=")) {
  sessionStorage.setItem("token", location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname + location.search);
}

function request(path, options = {}) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token") ?? ""}` };
  return fetch(`v1/${path}`, { ...options, headers, signal: AbortSignal.timeout(ANSWER_MS) });
}

function standing(station) {
  if (!station.connected) return "not connected";
  if (station.doubt) return "stopped";
  if (station.ticket) return "at work";
  return station.paused ? "paused" : "";
}

function showChoices(stations) {
  const listed = stations.filter((each) => each.manual || each.doubt);
  syncRows(byId("choices"), "choice", listed, (each) => each.robot, (row, station) => {
    fill(row, { robot: station.robot, standing: standing(station) });
    row.querySelector("a").href = `?${new URLSearchParams({ robot: station.robot })}`;
  });
  return listed.length ? "" : "No adapter has a manual station, or a robot that has stopped.";
}

/** Rows are kept by ticket, so what is typed outlasts a poll and never reaches the next part. */
function showForm(station, isLocked) {
  syncRows(byId("values"), "value", station.values, (each) => `${station.ticket} ${each.name}`, (row, asked) => {
    fill(row, asked);
    const input = row.querySelector("input");
    const traits = asked.kind === "number" ? { type: "number", step: "any", required: true } : {};
    if (!input.dataset.name) Object.assign(input, traits).dataset.name = asked.name;
  });
  syncRows(byId("outcomes"), "outcome", station.outcomes, (each) => each, (button, outcome) => {
    setText(button, outcome);
    Object.assign(button, { disabled: isLocked, onclick: () => finish(outcome) });
  });
}

function finish(outcome = "") {
  if (!byId("values").reportValidity()) return;
  const entered = (input) => [input.dataset.name, input.type === "number" ? input.valueAsNumber : input.value];
  answer("done", { outcome, values: Object.fromEntries([...byId("values").querySelectorAll("input")].map(entered)) });
}

function showStation(station) {
  if (station?.ticket !== shown?.ticket || station?.paused !== shown?.paused) {
    settledAt = performance.now() + SETTLE_MS;
  }
  shown = station;
  byId("work").hidden = !station;
  if (!station) return "No adapter has this station.";
  const isAsked = Boolean(station.ticket) && !station.doubt;
  const idle = station.paused ? "Paused. No new work comes here." : "Nothing to do yet.";
  const stopped = "Tell an operator, or make sure that the robot is out of every zone and fixture.";
  setText(byId("subject"), [station.task, station.operation].filter(Boolean).join(" · "));
  setText(byId("instruction"), isAsked ? station.instruction : station.doubt ? stopped : idle);
  byId("instruction").classList.toggle("idle", !isAsked);
  let warning = station.doubt && `Stopped: ${station.doubt}`;
  if (station.withdrawn) warning = "This work is cancelled. Stop, and step clear.";
  else if (isAsked && station.paused) warning = "Paused. No new work comes after this.";
  setText(byId("warning"), warning);
  byId("warning").hidden = !warning;
  byId("cant").hidden = Boolean(station.doubt);
  byId("done").hidden = Boolean(station.doubt) || station.outcomes.length > 0;
  byId("clear").hidden = !station.doubt;
  setText(byId("cant"), station.withdrawn ? "Stopped, and clear" : "Can't");
  setText(byId("pause"), station.paused ? "Resume" : "Pause");
  const isLocked = isAsking || !station.connected || performance.now() < settledAt;
  byId("done").disabled = byId("cant").disabled = isLocked || !isAsked;
  byId("clear").disabled = byId("pause").disabled = isLocked;
  showForm(station, isLocked);
  return station.connected ? "" : "The adapter is not answering.";
}

function lock() {
  for (const button of byId("work").querySelectorAll("button")) button.disabled = true;
}

async function refresh() {
  const turn = ++newest;
  let trouble;
  try {
    const response = await request("stations");
    const body = await response.json();
    if (turn !== newest) return;
    byId("unlock").hidden = response.status !== 401;
    if (!response.ok) lock();
    if (!response.ok) trouble = body.message;
    else trouble = chosen === null ? showChoices(body) : showStation(body.find((each) => each.robot === chosen));
  } catch {
    trouble = "The dashboard is not answering.";
    lock();
  }
  setText(byId("trouble"), trouble || complaint);
  byId("trouble").hidden = !(trouble || complaint);
}

async function answer(word, finding = {}) {
  isAsking = true;
  lock();
  try {
    const body = JSON.stringify({ answer: word, ticket: shown.ticket, ...finding });
    const response = await request(`stations/${encodeURIComponent(shown.robot)}/answer`, { method: "POST", body });
    complaint = response.ok ? "" : (await response.json()).message;
  } catch {
    complaint = "The answer may not have arrived. It does no harm to give it again.";
  }
  setTimeout(() => (complaint = ""), ANSWER_MS);
  settledAt = performance.now() + SETTLE_MS;
  isAsking = false;
  await refresh();
}

for (const word of ["cant", "clear"]) byId(word).onclick = () => answer(word);
byId("done").onclick = () => finish();
byId("values").onsubmit = (event) => event.preventDefault();
byId("pause").onclick = () => answer(shown.paused ? "resume" : "pause");
byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", encodeURIComponent(byId("token").value));
};
if (chosen !== null) {
  setText(byId("name"), (document.title = chosen));
  byId("all").hidden = false;
}

while (true) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
