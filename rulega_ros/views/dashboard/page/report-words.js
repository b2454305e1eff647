// How the report words times and causes. All times are seconds on the cell's clock.

import { day, isSimulated, moment, span } from "./format.js";

const CAUSES = {
  pause: "a pause",
  operator: "an operator",
  turn: "its turn in the plan",
  scheduler: "the scheduler, down or halted",
  unknown: "something before a restart",
};

export const when = (seconds) => (isSimulated(seconds) ? moment(seconds, true) : `${day(seconds)} ${moment(seconds, false)}`);
export const length = (seconds) => (seconds < 59.5 ? `${Number(seconds.toPrecision(3))} s` : span(seconds));
export const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);
export const resultOf = ({ result }) => result.replace("_", " ");
export const causeOf = ({ cause, name }) => CAUSES[cause] ?? (cause === "break" ? `the break of ${name}` : `${cause} ${name}`);

export function commandName({ kind, id, to, tool }) {
  if (kind === "operation" || kind === "refill") return id;
  return kind === "move" ? `move to ${to}` : `change to ${tool}`;
}
