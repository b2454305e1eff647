// A time that is typed in a question: the day that it means is shown, and just that is sent.

import { setText } from "./dom.js";
import { day, moment } from "./format.js";
import { daysBetween, momentsOf, wallClock, zoneName } from "./zone.js";

const GRACE = 60; // As in the scheduler: whoever types 14:00 at 14:00:20 means now.
const TIME = /^(?:(\d{4}-\d\d-\d\d)[T ] *)?([01]?\d|2[0-3]|24(?=:00$))(:[0-5]\d(?::[0-5]\d)?)$/;
const NEAR_DAYS = { "-1": "yesterday, ", 0: "today, ", 1: "tomorrow, " };

/** Null for whatever is left to the scheduler, such as "20min", and for all on a simulated clock. */
function momentMeant(input, { now, simulated }) {
  const [, date, hour, rest] = TIME.exec(input.value.trim()) ?? [];
  // Without a date, a due time such as 1:30:00 is a length.
  if (!hour || simulated || (!date && rest.length > 3 && input.name === "due")) return null;
  const on = (each) => momentsOf(`${each}T${hour.padStart(2, "0")}${rest}`);
  if (date) return Date.parse(date) && new Date(date).toISOString().startsWith(date) ? on(date)[0] : null;
  const today = Date.parse(wallClock(now).slice(0, 10));
  const dates = [-1, 0, 1].map((days) => new Date(today + days * 86400000).toISOString().slice(0, 10));
  return dates.flatMap(on).find((each) => each >= now - GRACE);
}

/** Each input's `output` says what it means, and keeps that as the text to send. */
export function explainTimes(form, cell) {
  for (const output of form.querySelectorAll("output")) {
    const meant = momentMeant(output.previousElementSibling, cell);
    const days = meant === null ? 0 : daysBetween(cell.now, meant);
    const zone = cell.simulated ? "" : `Times are the cell's, in ${zoneName(cell.now)}.`;
    setText(output, meant === null ? zone : `That is ${NEAR_DAYS[days] ?? ""}${day(meant)} ${moment(meant, false)} ${zoneName(meant)}.`);
    output.classList.toggle("other-day", days !== 0);
    output.dataset.meant = meant === null ? "" : new Date(meant * 1000).toISOString().replace(".000", "");
  }
}

export function explainedTimes(form) {
  const outputs = [...form.querySelectorAll("fieldset:enabled output")].filter((each) => each.dataset.meant);
  return Object.fromEntries(outputs.map((each) => [each.previousElementSibling.name, each.dataset.meant]));
}
