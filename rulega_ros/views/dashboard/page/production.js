// The panels of orders and stock.

import { byId, fill, setButton, setText, syncRows } from "./dom.js";
import { TASK_STATES, countdown, dueText, isHeld, isOpen, momentWithDay } from "./format.js";
import { cancelOrder, changeOrder, correctLevel, placeOrder } from "./production-actions.js";

const FEW_ENDED = 3;

function finishText(order, { plan, now, simulated }) {
  const finish = order.expected_finish;
  if (!isOpen(order)) return finish ? `ended ${momentWithDay(finish, now, simulated)}` : "";
  return finish && !isHeld(plan) ? `ends ${countdown(finish, now)}, at ${momentWithDay(finish, now, simulated)}` : "no finish is known";
}

function showOrder(row, order, cell) {
  const [word, tone] = TASK_STATES[order.state];
  const lost = [order.scrapped && `${order.scrapped} scrapped`, order.abandoned && `${order.abandoned} abandoned`];
  const due = dueText(order, cell.now, cell.simulated);
  fill(row, {
    name: order.id,
    product: order.priority ? `${order.product}, priority ${order.priority}` : order.product,
    state: word,
    count: [`${order.made} of ${order.count} made`, ...lost].filter(Boolean).join(", "),
    finish: finishText(order, cell),
    due: due && !order.late ? `due ${due}` : due,
    reason: order.reason,
  });
  row.querySelector(".chip").dataset.tone = tone;
  row.querySelector("progress").value = order.made / (order.count || 1);
  row.classList.toggle("late", order.late);
  row.classList.toggle("ended", !isOpen(order));
  const [change, stop] = row.querySelectorAll("button");
  setButton(change, isOpen(order), `Change the order ${order.id}`, () => changeOrder(order, cell));
  setButton(stop, isOpen(order), `Cancel the order ${order.id}`, () => cancelOrder(order));
}

/** A refill that is planned is the news, and not when the stock would run out without it. */
function outlookOf(stock, { plan, now }) {
  if (stock.is_short && (stock.runs_out ?? 0) <= now) return ["Has run out", "bad"];
  if (stock.refilled && !isHeld(plan)) return [`Refilled ${countdown(stock.refilled, now)}`, ""];
  if (stock.runs_out && !isHeld(plan)) return [`Runs out ${countdown(stock.runs_out, now)}`, stock.warning ? "warn" : ""];
  return [stock.coming ? `${stock.coming} coming` : "", ""];
}

function showStock(row, stock, cell) {
  const { name, level, capacity } = stock;
  const [outlook, tone] = outlookOf(stock, cell);
  fill(row, { name, level: capacity === null ? level : `${level} of ${capacity}`, outlook });
  row.querySelector(".chip").dataset.tone = tone;
  Object.assign(row.querySelector("progress"), { hidden: !capacity, value: level / (capacity || 1) });
  setButton(row.querySelector("button"), true, `Correct the level of ${name}`, () => correctLevel(name, cell.plan));
}

export function showProduction(cell) {
  const { orders, stock, products } = cell.plan;
  const shown = orders.slice(0, orders.filter(isOpen).length + FEW_ENDED);
  byId("order").hidden = !products.length;
  byId("submit").classList.toggle("primary", !products.length);
  byId("order-panel").hidden = !products.length && !orders.length;
  byId("stock-panel").hidden = byId("refill-key").hidden = !stock.length;
  byId("production").hidden = byId("order-panel").hidden && !stock.length;
  syncRows(byId("orders"), "order-row", shown, (order) => order.id, (row, order) => showOrder(row, order, cell));
  syncRows(byId("stock"), "stock-row", stock, (each) => each.name, (row, each) => showStock(row, each, cell));
  setText(byId("orders-note"), orders.length ? "" : "No orders yet.");
}

export function wireProduction(cell) {
  byId("order").onclick = () => placeOrder(cell.plan);
}
