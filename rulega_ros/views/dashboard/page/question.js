// The one dialog in which the page asks before it acts, and the notes that tell the cell's answers.

import { byId, setText } from "./dom.js";
import { setLocked } from "./taps.js";
import { explainTimes, explainedTimes } from "./typed-times.js";

const LOST = { success: false, message: "The link to the cell was lost, so that question is withdrawn." };
const MOVED_ON = { success: true, message: "The situation has changed, so that question no longer applies." };

let cell = null;
let open = null; // The question that is being asked.

export function showAnswer({ success, message }) {
  const item = document.createElement("li");
  item.textContent = message || (success ? "Done." : "Refused.");
  item.className = success ? "accepted" : "refused";
  item.onclick = () => item.remove();
  byId("answers").append(item);
  setTimeout(() => item.remove(), success ? 5000 : 15000);
}

/** What is hidden is disabled too, so that it is neither required nor sent. */
export function showField(name, isShown) {
  Object.assign(byId(`ask-${name}`), { hidden: !isShown, disabled: !isShown });
}

function showRefusal(message) {
  setText(byId("confirm-error"), message);
  byId("confirm-error").hidden = !message;
}

/**
 * `act` gets the form's values, and gives the cell's answer. `applies` and `follow` get each new
 * plan: to say whether the question still stands, and to keep it up to date.
 */
export function askOperator(question) {
  const form = byId("confirm-form");
  open = { fields: [], ...question, isSent: false, withdrawal: null };
  form.reset();
  showRefusal("");
  setText(byId("confirm-title"), question.title);
  setText(byId("confirm-text"), question.text);
  setText(byId("confirm-yes"), question.button);
  for (const each of form.querySelectorAll("fieldset")) showField(each.name, open.fields.includes(each.name));
  for (const [name, value] of Object.entries(question.values ?? {})) byId(`confirm-${name}`).value = value;
  byId("confirm-due").placeholder = question.values ? "As it is" : "";
  byId("confirm").showModal();
  form.querySelector("fieldset:enabled :is(select, input:not([type=radio]))")?.focus();
  reviewQuestion();
}

/**
 * An answer given later could settle something new, which nobody has seen. With the link lost the
 * page cannot tell, so only a form that is about no particular work waits for the link to return.
 */
export function reviewQuestion() {
  if (!byId("confirm").open) return;
  if (cell.lost && (open.applies || !open.fields.length)) open.withdrawal ??= LOST;
  if (!cell.lost && open.applies?.(cell.plan) === false) open.withdrawal ??= MOVED_ON;
  setLocked(byId("confirm-yes"), cell.lost || open.isSent);
  if (open.isSent) return;
  if (open.withdrawal) {
    byId("confirm").close();
    return showAnswer(open.withdrawal);
  }
  if (!cell.lost) open.follow?.(cell.plan);
  explainTimes(byId("confirm-form"), cell);
}

/** For `applies`: the same trouble, in the same attempt at the operation. */
export function stillTroubles({ title, task, operation }) {
  const startIn = (plan) => plan.operations.find((work) => work.task === task && work.id === operation)?.start ?? 0;
  const start = startIn(cell.plan);
  const isSame = (each) => each.title === title && each.task === task && each.operation === operation;
  return (plan) => plan.attention.some(isSame) && Math.abs(startIn(plan) - start) < 0.5;
}

/** What was typed, less what is empty or still as it was shown: somebody else may have changed that. */
export const changed = (values, shown = {}) => Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== "" && value !== String(shown[name] ?? "")));

async function send(form) {
  const [question, dialog] = [open, byId("confirm")];
  const typed = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
  question.isSent = true;
  reviewQuestion();
  if (!question.fields.length) dialog.close();
  const answer = await question.act({ ...typed, ...explainedTimes(form) });
  question.isSent = false;
  if (open === question && dialog.open) {
    // What was typed stays, to be put right.
    if (!answer.success && !question.withdrawal) {
      showRefusal(answer.message);
      return reviewQuestion();
    }
    dialog.close();
  }
  showAnswer(answer);
}

export function wireQuestion(shownCell) {
  cell = shownCell;
  byId("confirm-no").onclick = () => byId("confirm").close();
  byId("confirm-form").oninput = reviewQuestion;
  byId("confirm-form").onsubmit = (event) => {
    event.preventDefault();
    send(event.target);
  };
}
