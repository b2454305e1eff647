// Finds what was typed: a task or an order by its id, in any case, or a piece by a value of it.

import { read } from "./link.js";

const RECORD_LISTS = ["tasks", "attempts", "unfinished", "setups", "waits", "acts", "reworks", "orders"];

async function wholeList(list, query) {
  const rows = [];
  for (let after = 0; ; ) {
    const page = await read(`v1/history/${list}`, { ...query, after });
    rows.push(...page.rows);
    if (!(after = page.next)) return rows;
  }
}

export async function listsOf(task) {
  return Object.fromEntries(await Promise.all(RECORD_LISTS.map(async (list) => [list, await wholeList(list, { task })])));
}

/** `entry` is how the cell says that it stands. A refused request may name an id that nothing has. */
async function recordOf(task) {
  const [lists, { entry, similar }] = await Promise.all([listsOf(task), read("api/standing", { id: task })]);
  const isKnown = entry !== null || Object.values(lists).some((rows) => rows.some((row) => row.success !== false));
  return { task, lists, entry, similar, isKnown, matches: [] };
}

/** A single match is shown at once, with how it was `found`. Several are offered as `matches`. */
export async function lookUp(typed) {
  const record = await recordOf(typed);
  if (record.isKnown || !typed.trim()) return record;
  const { rows, next } = await read("v1/history/attempts", { value: typed });
  const matches = [...new Set([...record.similar, ...rows.map((row) => row.task)])];
  if (matches.length !== 1 || next) return { ...record, matches };
  const found = record.similar.length ? `Nothing has the id ${typed}, but this differs only in upper and lower case.` : `It has reported the value ${typed}.`;
  return { ...(await recordOf(matches[0])), found };
}
