// What the buttons for orders, stock and missing outcomes ask before they act.

import { dueSentence, sendChanges } from "./actions.js";
import { byId } from "./dom.js";
import { isOpen } from "./format.js";
import { ask } from "./link.js";
import { askOperator, changed, stillTroubles } from "./question.js";

const stillOpen = (id) => (plan) => plan.orders.some((each) => each.id === id && isOpen(each));

/** With several to choose from, none is chosen beforehand. */
function offer(id, names) {
  const options = names.map((name) => new Option(name, name));
  byId(id).replaceChildren(...(names.length > 1 ? [new Option("Choose…", "")] : []), ...options);
}

export function placeOrder(plan) {
  offer("confirm-product", plan.products);
  askOperator({
    title: "Order a product",
    text: "A scrapped piece is replaced. An order with the same id is made only once, however often it is sent.",
    button: "Order it",
    fields: ["product", "count", "urgency", "data"],
    act: (values) => ask("order", changed(values)),
  });
}

export function changeOrder({ id, product, count, made, priority, due }, cell) {
  askOperator({
    title: `Change the order ${id}`,
    text: `It is for ${count} of ${product}, with ${made} made so far. ${dueSentence(due, cell)}`,
    button: "Change it",
    fields: ["count", "urgency"],
    values: { count, priority },
    applies: stillOpen(id),
    act: (values) => sendChanges(id, changed(values, { count, priority })),
  });
}

export function cancelOrder({ id }) {
  askOperator({
    title: `Cancel the order ${id}?`,
    text: "No more of its pieces will be started. This cannot be undone.",
    button: "Cancel the order",
    fields: ["abort"],
    applies: stillOpen(id),
    act: ({ abort }) => ask("cancel", { tasks: id, abort, keep: abort }),
  });
}

/** The field begins empty: the level that is shown may have changed by the time that it is sent. */
export function correctLevel(name, plan) {
  const capacity = plan.stock.find((each) => each.name === name)?.capacity ?? null;
  byId("confirm-level").max = capacity ?? "";
  askOperator({
    title: `Correct the level of ${name}`,
    text: `Count what is there, without what running work has taken.${capacity === null ? "" : ` It holds up to ${capacity}.`}`,
    button: "Set the level",
    fields: ["level"],
    act: (values) => ask("set-stock", { stock: name, ...values }),
  });
}

export function giveOutcome(concern) {
  const { task, operation, outcomes } = concern;
  offer("confirm-outcome", outcomes);
  askOperator({
    title: `What did ${operation} of ${task} find?`,
    text: "Look at the part first. This answer decides how the task continues, and cannot be changed.",
    button: "Give this outcome",
    fields: ["outcome"],
    applies: stillTroubles(concern),
    act: (values) => ask("set-outcome", { task, operation, ...values }),
  });
}
