// The fields for the values that a station asks for.

import { byId, fill, syncRows } from "./dom.js";

const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i;
const PERHAPS_THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

const fields = () => [...byId("values").querySelectorAll("input")];

/** The field is one for text, because a browser's own for numbers can drop the comma of 0,25. */
function flawOf(typed) {
  if (!NUMBER.test(typed)) return "Enter a number, such as 0.25 or 0,25.";
  if (PERHAPS_THOUSANDS.test(typed)) return `Is that ${typed.replace(",", "")} or ${typed.replace(",", ".")}? Enter one of those.`;
  return "";
}

/** Rows are kept by ticket, so what is typed outlasts a poll and never reaches the next part. */
export function showValues({ values, ticket }) {
  syncRows(byId("values"), "value", values, (each) => `${ticket} ${each.name}`, (row, asked) => {
    fill(row, asked);
    const input = row.querySelector("input");
    Object.assign(input.dataset, asked);
    input.inputMode = asked.kind === "number" ? "decimal" : "text";
    input.oninput = () => input.setCustomValidity("");
  });
}

/** By name. If one cannot be read, its field says why, and there are none. */
export function enteredValues() {
  const entries = fields().map((input) => {
    const [typed, isNumber] = [input.value.trim(), input.dataset.kind === "number"];
    input.setCustomValidity(isNumber ? flawOf(typed) : "");
    return [input.dataset.name, isNumber ? Number(typed.replace(",", ".")) : typed];
  });
  return byId("values").reportValidity() ? Object.fromEntries(entries) : null;
}
