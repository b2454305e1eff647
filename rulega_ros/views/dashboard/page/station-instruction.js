// The instruction's card: all of a long text is shown, or else a sign that there is more.

import { byId, setText } from "./dom.js";

const SMALLEST_PIXELS = 22;
const instruction = byId("instruction");

const unseenPixels = () => instruction.scrollHeight - instruction.clientHeight - instruction.scrollTop;
const showSign = () => (byId("more").hidden = unseenPixels() < 4);

function fit() {
  instruction.style.fontSize = "";
  let size = parseFloat(getComputedStyle(instruction).fontSize);
  while (instruction.scrollHeight > instruction.clientHeight && size > SMALLEST_PIXELS) {
    size = Math.max(SMALLEST_PIXELS, size - 4);
    instruction.style.fontSize = `${size}px`;
  }
  showSign();
}

/** A new one is shown from its top, also if it has the same words as the last. */
export function showInstruction(text, isNew) {
  if (instruction.textContent === text && !isNew) return;
  setText(instruction, text);
  instruction.scrollTop = 0;
  fit();
}

export function wireInstruction() {
  new ResizeObserver(fit).observe(byId("card"));
  instruction.onscroll = showSign;
  byId("more").onclick = () => instruction.scrollBy(0, instruction.clientHeight * 0.7);
}
