// One product's record, or the products for which a value was reported.

import { byId, fill, setText, showRows } from "./dom.js";
import { recordAddress, stateOf } from "./format.js";
import { causeOf, commandName, length, when } from "./report-words.js";

const MOST_RECORD_ROWS = 2000;
const MOST_MATCHES = 200;
const LONGEST_JSON = 300;

/** A refused request may name an id that no task has. */
export const isKnown = (lists) => Object.values(lists).some((rows) => rows.some((row) => row.success !== false));

function brief(value) {
  const text = JSON.stringify(value);
  return text.length > LONGEST_JSON ? `${text.slice(0, LONGEST_JSON)}… (the saved record has the rest)` : text;
}

function traceOf({ values, way, tool, kind, taken, batch_with: others, payload }) {
  return [
    ...Object.entries(values).map(([name, value]) => `${name} = ${brief(value)}`),
    [way !== null && `way ${way}`, kind === "operation" && tool && `with ${tool}`].filter(Boolean).join(", "),
    ...taken.map(({ stock, count, giver }) => `took ${count} of ${stock}${giver ? ` from ${giver}` : ""}`),
    others.length && `in a batch with ${others.map((each) => each.task).join(", ")}`,
    payload !== null && `payload ${brief(payload)}`,
  ].filter(Boolean).join("\n");
}

function* lines({ acts, waits, attempts, setups, reworks, tasks, orders }) {
  for (const { time, verb, by, success, message } of acts) {
    yield { start: time, what: verb, who: by, outcome: success ? message : `refused: ${message}` };
  }
  // One that is over in a blink is only the time that a message takes.
  for (const wait of waits.filter(({ start, end }) => end - start >= 0.1)) {
    yield { ...wait, what: `${wait.id} waited for ${causeOf(wait)}`, look: "muted" };
  }
  for (const each of [...attempts, ...setups]) {
    const found = each.outcome && `found ${each.outcome}${each.outcome_given ? ", says an operator" : ""}`;
    const outcome = [each.result, found, each.detail, each.resolution && `resolved as ${each.resolution}`].filter(Boolean).join("; ");
    yield { ...each, what: commandName(each), who: each.robots.join(", "), outcome, trace: traceOf(each), look: each.result === "succeeded" ? "" : "bad" };
  }
  for (const { time, id, cause } of reworks) yield { start: time, what: `${id} sent it back`, outcome: cause };
  for (const { end, state, count, made, scrapped } of orders) {
    yield { start: end, what: "the order ended", outcome: `${state}; ${made} of ${count} made, ${scrapped} scrapped` };
  }
  for (const { end, due, state, reason, cause } of tasks) {
    const late = state === "succeeded" && due !== null && end > due && `${length(end - due)} late`;
    yield { start: end, what: "the task ended", outcome: [state, reason, cause, late].filter(Boolean).join("; "), look: late ? "bad" : "" };
  }
}

/** `lists` has each of the history's lists for `task`. With none of its own, `matches` reported it as a value. */
export function showRecord({ task, lists, matches, value }) {
  const all = [...lines(lists)].sort((a, b) => a.start - b.start);
  const ended = lists.tasks[0] ?? lists.orders[0];
  const [word, tone] = ended ? stateOf(ended) : [matches.length ? "A value" : isKnown(lists) ? "Open" : "Unknown", ""];
  showRows("matches", "match-row", matches.slice(0, MOST_MATCHES), (row, each) => {
    fill(row, { task: each });
    row.querySelector("a").href = recordAddress(each);
  });
  setText(byId("record-name"), task);
  setText(byId("record-state"), word);
  byId("record-state").dataset.tone = tone;
  byId("record-save").hidden = !all.length;
  showRows("record-rows", "record-row", all.slice(0, MOST_RECORD_ROWS), (row, line) => {
    fill(row, { ...line, when: when(line.start), took: line.end ? length(line.end - line.start) : "" });
    row.className = line.look ?? "";
  });
  const rest = all.length > MOST_RECORD_ROWS ? `${all.length - MOST_RECORD_ROWS} more are in the saved record.` : "";
  let note = all.length ? rest : "The history has nothing of a task with that id, and none has reported it as a value.";
  if (value) note = `It has reported the value ${value}. ${rest}`;
  if (matches.length) note = `These have reported that value.${matches.length > MOST_MATCHES ? " There are more." : ""}`;
  setText(byId("record-note"), note);
}
