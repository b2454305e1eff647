// Saves a list of the history, the report's figures or a product's record as a file.

import { isSimulated } from "./format.js";
import { request } from "./link.js";
import { listsOf } from "./report-lookup.js";
import { wallClock } from "./zone.js";

function saveAs(name, parts) {
  const href = URL.createObjectURL(new Blob(parts));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 60000, href);
}

const inName = (seconds) => (isSimulated(seconds) ? `${Math.round(seconds)}s` : wallClock(seconds).replace("T", "_").replaceAll(":", "-"));

export async function saveList(list, { since, until }) {
  const parts = ["\ufeff"]; // Without it, Excel takes the text for Latin-1.
  for (let after = "0"; parts.length === 1 || after !== "0"; ) {
    const query = new URLSearchParams({ since: since.toFixed(3), until: until.toFixed(3), after });
    const answer = await request(`v1/${list === "report" ? list : `history/${list}`}?${query}`, { type: "text/csv" });
    const text = await answer.text();
    parts.push(after === "0" ? text : text.slice(text.indexOf("\n") + 1));
    after = answer.headers.get("Next") ?? "0";
  }
  saveAs(`${list}_${inName(since)}_to_${inName(until)}.csv`, parts);
}

export async function saveRecord(task) {
  saveAs(`${task}.json`, [JSON.stringify(await listsOf(task), null, 1)]);
}
