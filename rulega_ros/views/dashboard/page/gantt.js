// The Gantt chart: which stretch of time it shows, how it follows the clock, and the pointer.

import { byId, fill, showTooltip, syncRows } from "./dom.js";
import { WORK_STATES, isHeld, momentWithDay, span, workName } from "./format.js";
import { keyOf, layOut, postponed } from "./lanes.js";
import { endOf, paintChart, paintOverview, readTheme } from "./paint.js";

const GLIDE_MS = 250; // The time between two readings of the cell's clock.
const FRAME_MS = 30;
const TYPICAL_BAR_PIXELS = 64;
const MOVED_MARK_MS = 15000;
const SHORTEST_VIEW = 2;
const LONGEST_VIEW = 1e8;

export class Gantt {
  #canvas = byId("chart");
  #overview = byId("overview");
  #theme = readTheme();
  #plan = null;
  #failures = [];
  #layout = null;
  #simulated = false;
  #mode = "follow"; // or "all", or "free" once it has been dragged
  #chosenLength = null;
  #view = null; // [from, to]
  #clock = { from: 0, to: 0, since: 0 };
  #robotsOf = new Map();
  #moved = new Map(); // operation → when it went to another robot
  #pointer = null;
  #frameAsked = false;
  #paintedAt = 0;

  constructor() {
    byId("view-follow").onclick = () => this.#setMode("follow");
    byId("view-all").onclick = () => this.#setMode("all");
    byId("zoom-in").onclick = () => this.#zoom(1 / 1.6);
    byId("zoom-out").onclick = () => this.#zoom(1.6);
    this.#wirePointer();
    new ResizeObserver(() => this.#askFrame()).observe(byId("chart-frame"));
    matchMedia("(prefers-color-scheme: dark)").onchange = () => {
      this.#theme = readTheme();
      this.#askFrame();
    };
  }

  setPlan(plan) {
    this.#plan = plan;
    this.#layOut();
    this.#noteMoves(plan);
    this.#canvas.style.height = `${this.#layout.height}px`;
    const keyOfLane = (lane) => `${lane.kind} ${lane.name}`;
    syncRows(byId("lanes"), "lane-row", this.#layout.lanes, keyOfLane, (row, lane) => {
      fill(row, lane);
      row.className = lane.kind === "robot" ? "robot" : "resource";
      row.dataset.tone = lane.tone;
      row.title = lane.kind === "resource" ? `${lane.name}: ${lane.note} in use` : lane.name;
      row.style.height = `${lane.height}px`;
    });
    this.#askFrame();
  }

  /** The line glides to each reading and never runs ahead of it: the cell's clock may stop. */
  setClock(now, simulated) {
    const shown = this.#now();
    const jumped = now < shown || !this.#view || now - shown > (this.#view[1] - this.#view[0]) / 2;
    this.#clock = { from: jumped ? now : shown, to: now, since: performance.now() };
    this.#simulated = simulated;
    if (isHeld(this.#plan)) this.#layOut();
    this.#askFrame();
  }

  setFailures(failures) {
    this.#failures = failures;
    this.#layOut();
    this.#askFrame();
  }

  #layOut() {
    this.#layout = layOut(isHeld(this.#plan) ? postponed(this.#plan, this.#clock.to) : this.#plan, this.#failures);
  }

  #now() {
    const { from, to, since } = this.#clock;
    return from + (to - from) * Math.min(1, (performance.now() - since) / GLIDE_MS);
  }

  #noteMoves(plan) {
    const robotsOf = new Map();
    for (const work of plan.operations) {
      if (!work.id) continue;
      const key = keyOf(work);
      const before = this.#robotsOf.get(key);
      const robots = JSON.stringify([...work.robots].sort());
      robotsOf.set(key, work.robots.length ? robots : before);
      if (before && before !== robotsOf.get(key)) this.#moved.set(key, performance.now());
    }
    this.#robotsOf = robotsOf;
  }

  #whole(now) {
    const { first, last } = this.#layout;
    if (first === null) return [now - 15, now + 45];
    const from = Math.min(first, now);
    const to = Math.max(last, now + (now - from) * 0.06); // room for the word "now"
    const margin = Math.max(0.5, (to - from) * 0.025);
    return [from - margin, to + margin];
  }

  /** To follow is to show all of a plan that is readable whole, and else the part around now. */
  #wantedView(now, width) {
    if (this.#mode === "free") return this.#view;
    const [first, last] = this.#whole(now);
    const readable = Math.max(SHORTEST_VIEW, (this.#layout.typicalLength * width) / TYPICAL_BAR_PIXELS);
    if (this.#mode === "all" || (!this.#chosenLength && last - first <= readable)) return [first, last];
    const length = this.#chosenLength ?? readable;
    const from = Math.max(first, Math.min(now - length / 5, last - length));
    return [from, from + length];
  }

  #setMode(mode, length = null) {
    this.#mode = mode;
    this.#chosenLength = length;
    for (const name of ["follow", "all"]) byId(`view-${name}`).setAttribute("aria-pressed", mode === name);
    this.#askFrame();
  }

  #setView(from, length) {
    this.#view = [from, from + length];
    this.#setMode("free");
  }

  /** `anchor` is the fraction of the width that stays put. Without it, the chart keeps following. */
  #zoom(factor, anchor) {
    const [from, to] = this.#view;
    const length = Math.min(LONGEST_VIEW, Math.max(SHORTEST_VIEW, (this.#chosenLength ?? to - from) * factor));
    if (anchor === undefined && this.#mode !== "free") this.#setMode("follow", length);
    else this.#setView(from + (to - from - length) * (anchor ?? 0.5), length);
  }

  #pan(fraction) {
    const [from, to] = this.#view;
    this.#setView(from + (to - from) * fraction, to - from);
  }

  #wirePointer() {
    const canvas = this.#canvas;
    const point = (event) => {
      this.#pointer = event;
      this.#askFrame();
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      point(event);
    };
    canvas.onpointermove = (event) => {
      const shift = this.#pointer ? this.#pointer.clientX - event.clientX : 0;
      if (event.buttons && shift) this.#pan(shift / canvas.clientWidth);
      point(event);
    };
    // A finger leaves as soon as it is lifted, and should still get to read the tooltip.
    canvas.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
    canvas.onblur = () => point(null);
    canvas.onwheel = (event) => {
      if (event.ctrlKey) this.#zoom(Math.exp(event.deltaY / 300), event.offsetX / canvas.clientWidth);
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.#pan(event.deltaX / canvas.clientWidth);
      else return;
      event.preventDefault();
    };
    canvas.onkeydown = ({ key }) => {
      if (key === "ArrowLeft" || key === "ArrowRight") this.#pan(key === "ArrowLeft" ? -0.2 : 0.2);
    };
    this.#overview.onpointerdown = this.#overview.onpointermove = (event) => {
      if (!event.buttons) return;
      const [first, last] = this.#whole(this.#now());
      const length = this.#view[1] - this.#view[0];
      this.#setView(first + ((last - first) * event.offsetX) / canvas.clientWidth - length / 2, length);
    };
  }

  #workUnderPointer(now) {
    if (!this.#pointer) return null;
    const frame = this.#canvas.getBoundingClientRect();
    const [from, to] = this.#view;
    const pixel = (to - from) / frame.width;
    const time = from + (this.#pointer.clientX - frame.left) * pixel;
    const y = this.#pointer.clientY - frame.top;
    const bars = this.#layout.lanes.find((lane) => y < lane.top + lane.height)?.bars ?? [];
    const covers = (bar) => time >= bar.start - pixel && time <= endOf(bar, now) + pixel;
    return bars.findLast((bar) => y >= bar.top && y <= bar.top + bar.height && covers(bar))?.work;
  }

  #showTooltip(work) {
    if (!work) return showTooltip("");
    const [start, end] = [work.start, work.end].map((time) => momentWithDay(time, this.#now(), this.#simulated));
    const uses = Object.entries(work.uses).map(([name, units]) => (units > 1 ? `${units} × ${name}` : name));
    const lines = [
      workName(work),
      work.batch ? `A batch of ${work.batch.join(", ")}` : work.task && `Task ${work.task}`,
      `${WORK_STATES[work.state]}, ${start} to ${end} (${span(work.end - work.start)})`,
      work.robots.length && `By ${work.robots.join(" and ")}${work.id && work.tool ? `, with ${work.tool}` : ""}`,
      uses.length && `Uses ${uses.join(", ")}`,
      work.reason,
    ];
    showTooltip(lines.filter(Boolean).join("\n"), this.#pointer);
  }

  #askFrame() {
    if (this.#frameAsked) return;
    this.#frameAsked = true;
    requestAnimationFrame((time) => {
      this.#frameAsked = false;
      if (time - this.#paintedAt < FRAME_MS) return this.#askFrame();
      this.#paintedAt = time;
      this.#paint();
    });
  }

  #paint() {
    const width = this.#canvas.clientWidth;
    if (!this.#layout || !width) return;
    const now = this.#now();
    const wanted = this.#wantedView(now, width);
    const pixel = (wanted[1] - wanted[0]) / width;
    const distance = Math.max(...wanted.map((time, side) => Math.abs(time - (this.#view ?? wanted)[side]))) / pixel;
    const easing = distance > 2 && distance < 50 * width;
    this.#view = easing ? this.#view.map((time, side) => time + (wanted[side] - time) * 0.35) : wanted;
    for (const [key, since] of this.#moved) if (performance.now() - since > MOVED_MARK_MS) this.#moved.delete(key);

    const [from, to] = this.#view;
    const whole = this.#whole(now);
    const hovered = this.#workUnderPointer(now);
    const scene = {
      from, to, now, width, whole, hovered,
      layout: this.#layout, theme: this.#theme, moved: this.#moved, simulated: this.#simulated,
    };
    paintChart(this.#canvas, scene);
    this.#overview.hidden = wanted[0] <= whole[0] + pixel && wanted[1] >= whole[1] - pixel;
    if (!this.#overview.hidden) paintOverview(this.#overview, scene);
    this.#showTooltip(hovered);
    // A line that moves less than a pixel needs no frames before the next reading.
    if (easing || this.#clock.to - now > pixel) this.#askFrame();
  }
}
