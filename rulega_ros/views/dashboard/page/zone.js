// The cell's time zone. The browser's own is never used, so every page shows the same times.

const DAY = 86400;
let changes = [[0, 0, "UTC"]]; // From when, the offset in seconds, and its name.

export function setZone(clockChanges) {
  changes = clockChanges;
}

const zoneAt = (seconds) => changes.findLast(([from]) => from <= seconds) ?? changes[0];
export const offsetAt = (seconds) => zoneAt(seconds)[1];
export const zoneName = (seconds) => zoneAt(seconds)[2];

/** What the cell's clock and calendar show, as "2027-01-04T06:00:00". */
export const wallClock = (seconds) => new Date((seconds + offsetAt(seconds)) * 1000).toISOString().slice(0, 19);

/** The moments at which they show such a text: two in an hour that is repeated. A skipped time falls later. */
export function momentsOf(text) {
  const shown = Date.parse(`${text}Z`) / 1000;
  const [before, after] = [-DAY, DAY].map((shift) => shown - offsetAt(shown + shift));
  const real = [...new Set([before, after])].filter((each) => each + offsetAt(each) === shown);
  return real.length ? real : [before];
}

/** Whole days on the calendar, from one moment to another. */
export const daysBetween = (from, to) => Math.floor((to + offsetAt(to)) / DAY) - Math.floor((from + offsetAt(from)) / DAY);
