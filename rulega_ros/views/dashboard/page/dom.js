// The only ways in which the cell's words reach the page: always as text, never as markup.

export const byId = (id) => document.getElementById(id);

const LONG_NAME = /[^\s-]{22}/;
const LONG_WORD = /[^\s_/-]{22}/;

/**
 * Leaves equal text alone, so that a selection survives an update. A long name may wrap after each
 * _ and /, and only a very long word may be broken.
 */
export function setText(element, text) {
  if (element.textContent === String(text)) return;
  element.textContent = text;
  if (LONG_NAME.test(text)) {
    element.replaceChildren();
    for (const part of String(text).match(/[^_/]+[_/]*|[_/]+/g)) element.append(part, document.createElement("wbr"));
  }
  element.classList.toggle("long-word", LONG_WORD.test(text));
}

export function fill(row, texts) {
  for (const slot of row.querySelectorAll("[data-text]")) setText(slot, texts[slot.dataset.text] ?? "");
}

export function setButton(button, isShown, label, onclick) {
  Object.assign(button, { hidden: !isShown, onclick });
  button.setAttribute("aria-label", label);
}

/** Beside the pointer. With no text, it is hidden. */
export function showTooltip(text, pointer) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !text;
  if (!text) return;
  setText(tooltip, text);
  tooltip.style.left = `${Math.max(0, Math.min(pointer.clientX + 14, innerWidth - 356))}px`;
  tooltip.style.top = `${Math.min(pointer.clientY + 18, innerHeight - tooltip.offsetHeight - 8)}px`;
}

const rowsOfList = new WeakMap();

/**
 * Make `list` show `items`, a copy of the template for each. An item keeps its row from one update
 * to the next, so that a button is not replaced between being pressed and being let go.
 */
export function syncRows(list, templateId, items, keyOf, update) {
  const before = rowsOfList.get(list) ?? new Map();
  const rows = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const row = before.get(key) ?? byId(templateId).content.firstElementChild.cloneNode(true);
    update(row, item);
    rows.set(key, row);
  }
  for (const [key, row] of before) if (!rows.has(key)) row.remove();
  let place = list.firstElementChild;
  for (const row of rows.values()) {
    if (row === place) place = place.nextElementSibling;
    else list.insertBefore(row, place);
  }
  rowsOfList.set(list, rows);
}

/** For a list that is drawn anew each time. */
export const showRows = (id, templateId, items, update) => syncRows(byId(id), templateId, items, (item) => item, update);
