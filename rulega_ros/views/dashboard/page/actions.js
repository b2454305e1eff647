// What the buttons do. Whatever cannot be undone asks first, and names what it will act on.

import { byId, setText } from "./dom.js";
import { isOpen } from "./format.js";
import { ask } from "./link.js";
import { wireSubmission } from "./submission.js";

const FREES = "Any fixture, machine or hand that has its part goes to the next task. This cannot be undone.";

function showAnswer({ success, message }) {
  const item = document.createElement("li");
  item.textContent = message || (success ? "Done." : "Refused.");
  item.className = success ? "accepted" : "refused";
  item.onclick = () => item.remove();
  byId("answers").append(item);
  setTimeout(() => item.remove(), success ? 5000 : 15000);
}

let stillApplies = () => true;

/** An answer given later could settle a new doubt about the same operation, which nobody has seen. */
export function dropStaleQuestion(plan) {
  if (!byId("confirm").open || stillApplies(plan)) return;
  byId("confirm").close("no");
  showAnswer({ success: true, message: "The cell has moved on, so that question no longer applies." });
}

function confirmed(title, text, button, applies, asksWhere = false) {
  const dialog = byId("confirm");
  stillApplies = applies;
  setText(byId("confirm-title"), title);
  setText(byId("confirm-text"), text);
  setText(byId("confirm-yes"), button);
  byId("confirm-where-label").hidden = !asksWhere;
  Object.assign(byId("confirm-where"), { value: "", required: asksWhere, disabled: !asksWhere });
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((settle) => {
    dialog.onclose = () => settle(dialog.returnValue === "yes");
  });
}

export async function cancel(task) {
  const text = `Its robots are told to stop, and the rest of it is dropped. ${FREES}`;
  const applies = (plan) => plan.tasks.some((each) => each.id === task && isOpen(each));
  if (await confirmed(`Cancel ${task}?`, text, "Cancel the task", applies)) showAnswer(await ask("cancel", { task }));
}

/** In a halted cell, to resume is also to vouch for a robot whose command the journal lacks. */
async function resume({ halted }) {
  const text = `Nothing is dispatched: ${halted}.`;
  if (halted && !(await confirmed("Resume?", text, "Resume", (plan) => plan.halted === halted))) return;
  showAnswer(await ask("resume"));
}

export async function resolve({ task, operation, clearance, again }, resolution, robots) {
  const afresh = again.length ? again.join(", ") : "Everything from the start of its span";
  const [title, effect, button] = {
    done: [`Is ${operation} of ${task} done?`, "The work that follows it will start.", "Yes, it is done"],
    again: [`Do ${operation} of ${task} again?`, "It will be done from its start.", "Do it again"],
    back: [`Start ${operation} of ${task} afresh?`, `${afresh} will be done again. First put the part back to how it was before that.`, "Start afresh"],
    late: [`Run ${operation} of ${task} late?`, "Its window has closed, and it will run anyway.", "Run it late"],
    moved: [`Where is the part of ${task} now?`, "Name the robot that has it, or the place where it lies. The work goes on from there.", "It is there"],
    abandon: [`Abandon ${task}?`, `${operation} is given up, and the task fails. ${FREES}`, "Abandon the task"],
  }[resolution];
  const text = clearance ? `${effect}\n\nFirst make sure that ${clearance}.` : effect;
  const applies = (plan) => plan.attention.some((each) => each.task === task && each.operation === operation);
  byId("robot-names").replaceChildren(...robots.map(({ name }) => new Option(name)));
  if (!(await confirmed(title, text, button, applies, resolution === "moved"))) return;
  if (resolution === "moved") resolution += `:${byId("confirm-where").value.trim()}`;
  showAnswer(await ask("resolve", { task, operation, resolution }));
}

export function wireButtons(cell) {
  byId("pause").onclick = async () => showAnswer(await ask("pause"));
  byId("resume").onclick = () => resume(cell.plan);
  wireSubmission(showAnswer);
}
