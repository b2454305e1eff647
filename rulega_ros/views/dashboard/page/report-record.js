// One product's record, or the products that match what was typed.

import { byId, fill, setText, showRows } from "./dom.js";
import { isOpen, isSimulated, recordAddress, stateOf } from "./format.js";
import { causeOf, commandName, length, resultOf, when } from "./report-words.js";
import { zoneName } from "./zone.js";

const MOST_RECORD_ROWS = 2000;
const MOST_MATCHES = 200;
const LONGEST_JSON = 300;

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

function* lines({ acts, waits, attempts, unfinished, setups, reworks, tasks, orders }) {
  for (const { time, verb, by, success, message } of acts) {
    yield { start: time, what: verb, who: by, outcome: success ? message : `refused: ${message}` };
  }
  // One that is over in a blink is only the time that a message takes.
  for (const wait of waits.filter(({ start, end }) => end - start >= 0.1)) {
    yield { ...wait, what: `${wait.id} waited for ${causeOf(wait)}`, look: "muted" };
  }
  for (const each of [...attempts, ...unfinished, ...setups]) {
    const found = each.outcome && `found ${each.outcome}${each.outcome_given ? ", as given by an operator" : ""}`;
    const outcome = [resultOf(each), found, each.detail, each.resolution && `resolved as ${each.resolution}`].filter(Boolean).join("; ");
    yield { ...each, what: commandName(each), who: each.robots.join(", "), outcome, trace: traceOf(each), look: ["succeeded", "running"].includes(each.result) ? "" : "bad" };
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

/** `standing` is a task or an order, as the cell or the history has it. */
function factsOf(standing) {
  const { due, late, reason, count, made } = standing;
  const dueWords = due && `due ${when(due)}${late && isOpen(standing) ? ", late" : ""}`;
  return [count && `${made} of ${count} made`, dueWords, isOpen(standing) && reason].filter(Boolean).join("; ");
}

function noteOf({ isKnown, matches, found }, rowCount) {
  if (matches.length) return `These have that id, apart from upper and lower case, or have reported that value.${matches.length > MOST_MATCHES ? " There are more." : ""}`;
  if (!isKnown) return `No task or order has that id, and none has reported it as a value.${rowCount ? " Only refused requests have named it." : ""}`;
  const rest = rowCount > MOST_RECORD_ROWS && `${rowCount - MOST_RECORD_ROWS} more are in the saved record.`;
  return [found, rest, !rowCount && "The history has no record of it."].filter(Boolean).join(" ");
}

/** `record` is what `lookUp` gives. */
export function showRecord(record) {
  const { task, lists, entry, matches, isKnown } = record;
  const all = [...lines(lists)].sort((a, b) => a.start - b.start);
  const standing = entry ?? lists.tasks[0] ?? lists.orders[0];
  const [word, tone] = standing ? stateOf(standing) : [matches.length ? "Several match" : isKnown ? "No longer in the cell" : "Unknown", ""];
  showRows("matches", "match-row", matches.slice(0, MOST_MATCHES), (row, each) => {
    fill(row, { task: each });
    row.querySelector("a").href = recordAddress(each);
  });
  setText(byId("record-name"), task);
  setText(byId("record-state"), word);
  byId("record-state").dataset.tone = tone;
  setText(byId("record-facts"), standing ? factsOf(standing) : "");
  byId("record-facts").classList.toggle("bad", Boolean(standing?.late));
  byId("record-save").hidden = !all.length;
  setText(byId("record-when"), all.length && !isSimulated(all[0].start) ? `When, ${zoneName(all[0].start)}` : "When");
  showRows("record-rows", "record-row", all.slice(0, MOST_RECORD_ROWS), (row, line) => {
    fill(row, { ...line, when: when(line.start), took: line.end ? length(line.end - line.start) : "" });
    row.className = line.look ?? "";
  });
  setText(byId("record-note"), noteOf(record, all.length));
}
