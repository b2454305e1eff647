// A manual station. The adapter says what is asked, and under which ticket.

import { byId, fill, setText, syncRows } from "./dom.js";
import { request } from "./link.js";
import { showSignIn, showUser, wireSignIn } from "./sign-in.js";
import { showInstruction, wireInstruction } from "./station-instruction.js";
import { enteredValues, showValues } from "./station-values.js";
import { guardTaps, keepingFocus, setLocked } from "./taps.js";

const POLL_MS = 300;
const ANSWER_MS = 5000;
const NEW_MS = 6000;
// A tap that was meant for what was shown before must not land on what takes its place.
const SETTLE_MS = 800;
const SETTLE_AFTER_ANSWER_MS = 2500;
const UNSURE = "The answer may not have arrived. It does no harm to give it again.";

const chosen = new URLSearchParams(location.search).get("robot");
let shown = null;
let lastAnswer = null; // Its words, the station as it was, the key that it changes, and whether it was taken or refused.
let [shownAt, pauseChangedAt, answeredAt, newAt] = [0, 0, -Infinity, -Infinity];
let isSending = false;
let newest = 0;

const since = (time) => performance.now() - time;
const subjectOf = ({ task, operation }) => [task, operation].filter(Boolean).join(" · ");

function standing(station) {
  if (!station.connected) return "not connected";
  if (station.doubt) return "stopped";
  if (station.ticket) return "at work";
  return station.paused ? "paused" : station.hold;
}

function showChoices(stations) {
  const listed = stations.filter((each) => each.manual || each.doubt);
  syncRows(byId("choices"), "choice", listed, (each) => each.robot, (row, station) => {
    fill(row, { robot: station.robot, standing: standing(station) });
    row.querySelector("a").href = `?${new URLSearchParams({ robot: station.robot })}`;
  });
  return listed.length ? "" : "No adapter has a manual station, or a robot that has stopped.";
}

function instructionOf({ connected, ticket, instruction, doubt, manual, paused, hold }) {
  if (doubt && manual) return "Tell an operator. When you and your tools are clear of the work, tap “Clear, and ready”.";
  if (doubt) return "Tell an operator, or make sure that the robot is out of every zone and fixture.";
  if (ticket) return instruction;
  if (!connected) return "It is not known whether there is work.";
  if (paused) return "Paused. No new work comes here.";
  return hold ? `${hold} No work comes here for now.` : "Nothing to do yet.";
}

function warningOf({ ticket, doubt, withdrawn, paused, hold }) {
  if (withdrawn) return "This work is cancelled. Stop, and step clear.";
  if (doubt) return `Stopped: ${doubt}`;
  const cause = paused ? "Paused." : hold;
  return ticket && cause ? `${cause} No new work comes after this.` : "";
}

function showForm(station) {
  showValues(station);
  syncRows(byId("outcomes"), "outcome", station.outcomes, (each) => each, (button, outcome) => {
    setText(button, outcome);
    button.onclick = () => finish(outcome);
  });
}

/** On cancelled work, the main button is the one that says so. */
function showButtons({ connected, ticket, doubt, withdrawn, paused, outcomes, objection }) {
  for (const id of ["values", "outcomes", "buttons"]) byId(id).hidden = Boolean(objection);
  byId("only-looking").hidden = !objection;
  setText(byId("only-looking"), `This token cannot answer here: ${objection}.`);
  byId("cant").hidden = Boolean(doubt);
  byId("done").hidden = Boolean(doubt) || outcomes.length > 0;
  byId("clear").hidden = !doubt;
  setText(byId("done"), withdrawn ? "It was done already" : "Done");
  setText(byId("cant"), withdrawn ? "Stopped, and clear" : "Can't");
  setText(byId("pause"), paused ? "Resume" : "Pause");
  byId("cant").className = withdrawn ? "primary" : "danger";
  for (const button of [byId("done"), ...byId("outcomes").children]) button.classList.toggle("primary", !withdrawn);
  const isSettling = since(shownAt) < SETTLE_MS || since(answeredAt) < SETTLE_AFTER_ANSWER_MS;
  lock(isSending || !connected || !ticket || isSettling);
  setLocked(byId("pause"), isSending || !connected || since(pauseChangedAt) < SETTLE_MS);
}

function lock(isLocked) {
  for (const button of document.querySelectorAll(".answers button")) setLocked(button, isLocked);
}

/** Advice to answer again goes with what was answered: under the next instruction it would do harm. */
function showLastAnswer(station) {
  if (!lastAnswer) return "";
  const { words, about, key, isTaken, refusal } = lastAnswer;
  const isSame = station[key] === about[key];
  const result = isTaken ? "✓" : refusal ? `Not accepted: ${refusal}.` : "It was not confirmed, and the station now shows something else.";
  byId("last-answer").hidden = isSame && !isTaken;
  byId("last-answer").dataset.tone = isTaken ? "good" : "warn";
  setText(byId("last-answer"), `Last answer: ${words}. ${result}`);
  return isSame && !isTaken ? refusal || UNSURE : "";
}

function showStation(station) {
  byId("work").hidden = !station;
  if (!station) return "No adapter has this station.";
  const isNew = station.ticket !== shown?.ticket;
  if (isNew || station.withdrawn !== shown.withdrawn) shownAt = performance.now();
  if (station.paused !== shown?.paused) pauseChangedAt = performance.now();
  // After a reload or a restart, work that is half done must not look like the next.
  if (isNew && shown) newAt = performance.now();
  shown = station;
  const isAsked = Boolean(station.ticket) && !station.doubt;
  const complaint = showLastAnswer(station);
  setText(byId("subject"), subjectOf(station));
  setText(byId("warning"), warningOf(station));
  byId("warning").hidden = !warningOf(station);
  byId("new").hidden = !isAsked || station.withdrawn || since(newAt) > NEW_MS;
  byId("card").className = !isAsked || station.withdrawn ? "idle" : byId("new").hidden ? "" : "new";
  showForm(station);
  showButtons(station);
  showInstruction(instructionOf(station), isNew);
  return station.connected ? complaint : "The adapter is not answering.";
}

async function refresh() {
  const turn = ++newest;
  const asked = request("api/stations", { signal: AbortSignal.timeout(ANSWER_MS) });
  const { user, stations, error } = await asked.then((response) => response.json()).catch((error) => ({ error }));
  if (turn !== newest) return;
  const isLocked = error?.status === 401;
  let trouble = isLocked ? "" : error?.message;
  showSignIn(isLocked);
  byId("choices").hidden = isLocked;
  if (isLocked) byId("work").hidden = true;
  if (error) lock(true);
  else {
    showUser(user);
    keepingFocus(() => (trouble = chosen === null ? showChoices(stations) : showStation(stations.find((each) => each.robot === chosen))));
  }
  setText(byId("trouble"), trouble);
  byId("trouble").hidden = !trouble;
}

/** `label` is that of the button, with any values that were entered. */
async function answer(word, label, finding = {}) {
  const about = shown;
  const isAboutWork = word !== "pause" && word !== "resume";
  const body = JSON.stringify({ answer: word, ticket: about.ticket, ...finding });
  isSending = true;
  lock(true);
  const sent = request(`v1/stations/${encodeURIComponent(about.robot)}/answer`, { method: "POST", body, signal: AbortSignal.timeout(ANSWER_MS) });
  const result = await sent.then(() => ({ isTaken: true }), (error) => ({ refusal: error.status < 500 ? error.message : "" }));
  lastAnswer = { ...result, about, key: isAboutWork ? "ticket" : "paused", words: [label, isAboutWork && subjectOf(about)].filter(Boolean).join(", for ") };
  if (isAboutWork) answeredAt = performance.now();
  else pauseChangedAt = performance.now();
  isSending = false;
  await refresh();
}

function finish(outcome = "") {
  const values = enteredValues();
  if (!values) return;
  const told = Object.entries(values).filter(([, value]) => value !== "").map((entry) => entry.join(" "));
  answer("done", [outcome || "Done", ...told].join(", "), { outcome, values });
}

guardTaps();
wireSignIn(refresh);
wireInstruction();
for (const word of ["cant", "clear"]) byId(word).onclick = () => answer(word, byId(word).textContent);
byId("done").onclick = () => finish();
byId("values").onsubmit = (event) => event.preventDefault();
byId("pause").onclick = () => answer(shown.paused ? "resume" : "pause", byId("pause").textContent);
if (chosen !== null) {
  setText(byId("name"), (document.title = chosen));
  byId("all").hidden = false;
}

while (true) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
