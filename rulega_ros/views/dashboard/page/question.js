// The one dialog in which the page asks before it acts, and the notes that tell the cell's answers.

import { byId, setText } from "./dom.js";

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
export function askOperator(question, plan) {
  const form = byId("confirm-form");
  const { fields = [] } = question;
  open = question;
  form.reset();
  showRefusal("");
  setText(byId("confirm-title"), question.title);
  setText(byId("confirm-text"), question.text);
  setText(byId("confirm-yes"), question.button);
  byId("confirm-yes").disabled = false;
  for (const each of form.querySelectorAll("fieldset")) showField(each.name, fields.includes(each.name));
  for (const [name, value] of Object.entries(question.values ?? {})) byId(`confirm-${name}`).value = value;
  byId("confirm-due").placeholder = question.values ? "As it is" : "";
  question.follow?.(plan);
  byId("confirm").showModal();
  form.querySelector("fieldset:enabled :is(select, input:not([type=radio]))")?.focus();
}

/** An answer given later could settle a new doubt about the same operation, which nobody has seen. */
export function reviewQuestion(plan) {
  if (!byId("confirm").open || byId("confirm-yes").disabled) return;
  if (open.applies?.(plan) ?? true) return open.follow?.(plan);
  byId("confirm").close();
  showAnswer({ success: true, message: "The cell has moved on, so that question no longer applies." });
}

/** With the link lost, the page cannot tell whether a question about some piece of work still stands. */
export function withdrawQuestion() {
  if (!byId("confirm").open || byId("confirm-yes").disabled || !open.applies) return;
  byId("confirm").close();
  showAnswer({ success: false, message: "The link to the cell was lost, so that question is withdrawn." });
}

/** What was typed, less what is empty or still as it was shown: somebody else may have changed that. */
export const changed = (values, shown = {}) => Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== "" && value !== String(shown[name])));

export function wireQuestion() {
  const dialog = byId("confirm");
  byId("confirm-no").onclick = () => dialog.close();
  byId("confirm-form").onsubmit = async (event) => {
    event.preventDefault();
    const question = open;
    const values = Object.fromEntries([...new FormData(event.target)].map(([name, value]) => [name, value.trim()]));
    byId("confirm-yes").disabled = true;
    if (!question.fields?.length) dialog.close();
    const answer = await question.act(values);
    if (open === question && dialog.open) {
      byId("confirm-yes").disabled = false;
      // What was typed stays, to be put right.
      if (!answer.success) return showRefusal(answer.message);
      dialog.close();
    }
    showAnswer(answer);
  };
}
