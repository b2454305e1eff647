// The attempts that did not succeed. A plan has forgotten them, so they come from the history.

import { read } from "./link.js";

const REST_MS = 2000;

export class Failures {
  #onFound;
  #isOutdated = false;
  #isResting = false;

  constructor(onFound) {
    this.#onFound = onFound;
  }

  markOutdated() {
    this.#isOutdated = true;
  }

  async refresh() {
    if (!this.#isOutdated || this.#isResting) return;
    [this.#isOutdated, this.#isResting] = [false, true];
    // Without the history the chart only lacks these, and the next plan brings another try.
    await read("api/failures").then((bars) => this.#onFound(bars.map(asWork)), () => {});
    setTimeout(() => (this.#isResting = false), REST_MS);
  }
}

function asWork({ kind, id, to, result, ...bar }) {
  const what = { move: { id: "", to }, tool_change: { id: "" } }[kind] ?? { id };
  return { ...bar, ...what, state: "tried", batch: null, uses: {}, reason: `Result: ${result}` };
}
