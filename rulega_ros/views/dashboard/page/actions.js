// What the buttons do. Whatever cannot be undone asks first, and names what it will act on.

import { byId, setText } from "./dom.js";
import { isOpen, momentWithDay } from "./format.js";
import { ask } from "./link.js";
import { askOperator, changed, showAnswer, showField, stillTroubles, wireQuestion } from "./question.js";
import { wireSubmission } from "./submission.js";

const stillOpen = (task) => (plan) => plan.tasks.some((each) => each.id === task && isOpen(each));

/** The task may be given a fixture while the question is open. */
const askWhereItIs = (task) => (plan) => {
  const resources = plan.resources.filter((each) => each.held_by.includes(task));
  const holders = [...resources, ...plan.robots.filter((each) => each.holds === task)];
  showField("keep", holders.length > 0);
  setText(byId("confirm-holders"), holders.map((each) => each.name).join(" and "));
};

export function cancel(task) {
  askOperator({
    title: `Cancel ${task}?`,
    text: "Its robots are told to stop, and its remaining operations are not done. This cannot be undone.",
    button: "Cancel the task",
    applies: stillOpen(task),
    follow: askWhereItIs(task),
    act: (values) => ask("cancel", { tasks: task, ...values }),
  });
}

export const dueSentence = (due, { now, simulated }) => (due ? `It is due at ${momentWithDay(due, now, simulated)}.` : "It has no due time.");

/** Of a task or an order. */
export const sendChanges = (id, changes) => (Object.keys(changes).length ? ask("update", { task: id, ...changes }) : { success: true, message: "Nothing was changed." });

export function update({ id, priority, due }, cell) {
  askOperator({
    title: `Change ${id}`,
    text: dueSentence(due, cell),
    button: "Change it",
    fields: ["urgency"],
    values: { priority },
    applies: stillOpen(id),
    act: (values) => sendChanges(id, changed(values, { priority })),
  });
}

/** In a halted cell, to resume is also to vouch for a robot whose command is not in the journal. */
async function resume(plan) {
  if (!plan.halted) return showAnswer(await ask("resume"));
  askOperator({
    title: "Resume?",
    text: `Nothing is dispatched: ${plan.halted}.`,
    button: "Resume",
    applies: ({ halted }) => halted === plan.halted,
    act: () => ask("resume"),
  });
}

export function resolve(concern, way, plan) {
  const { task, operation, clearance, again, is_ending: isEnding } = concern;
  const ending = `${task} was cancelled or abandoned, and it ends either way. Nothing is done again.`;
  const repeated = again.length ? again.join(", ") : "Everything from the start of its span";
  const [title, effect, button] = {
    done: [`Is ${operation} of ${task} done?`, isEnding ? ending : "The work that follows it will start.", "Yes, it is done"],
    again: isEnding
      ? [`Leave ${operation} of ${task} undone?`, ending, "Leave it undone"]
      : [`Do ${operation} of ${task} again?`, "It will be done from its start.", "Do it again"],
    back: [`Repeat earlier work of ${task}?`, `${repeated} will be done again. First put the part back to where and how it was before that.`, "Repeat earlier work"],
    late: [`Run ${operation} of ${task} late?`, "Its window has closed, and it will run anyway.", "Run it late"],
    moved: [`Where is the part of ${task} now?`, "Name the robot that has it, or the place where it lies. The work continues from there.", "It is there"],
    abandon: [`Abandon ${task}?`, `${operation} is given up, and the task fails. This cannot be undone.`, "Abandon the task"],
  }[way];
  byId("robot-names").replaceChildren(...plan.robots.map(({ name }) => new Option(name)));
  askOperator({
    title,
    text: clearance ? `${effect}\n\nFirst make sure that ${clearance}.` : effect,
    button,
    fields: way === "moved" ? ["where"] : [],
    applies: stillTroubles(concern),
    follow: way === "abandon" ? askWhereItIs(task) : null,
    act: (values) => (way === "moved" ? ask("relocate", { task, operation, ...values }) : ask("resolve", { task, operation, resolution: way, ...values })),
  });
}

export function takeRobotOut(robot) {
  askOperator({
    title: `Take ${robot} out of service?`,
    text: "It finishes its open command, and gets no new one. This does not make it safe to approach.",
    button: "Take it out",
    fields: ["outage"],
    act: (values) => ask("set-robot", { robot, in_service: "out", ...values }),
  });
}

const leftIn = (outage) => (outage?.task ? `${outage.task} was left in it: take that out first. ` : "");

/** Somebody else may have taken it out anew, for another reason. */
function sameOutages(key, name, shown) {
  const outagesIn = (plan) => JSON.stringify(plan.outages.filter((each) => each[key] === name).map(({ from, until, ...rest }) => [Boolean(from), Boolean(until), rest]));
  return (plan) => outagesIn(plan) === outagesIn(shown);
}

export function bringRobotBack(robot, plan) {
  const left = leftIn(plan.outages.find((each) => each.robot === robot && each.task));
  askOperator({
    title: `Put ${robot} in service?`,
    text: `${left}It may move at once, so make sure that nobody is near it. Any outage that is planned for it is cancelled.`,
    button: "Put it in service",
    applies: sameOutages("robot", robot, plan),
    act: () => ask("set-robot", { robot, in_service: "in" }),
  });
}

/** `outage` is why the unit is out, if it is. */
export function toggleUnit(resource, unit, outage, plan) {
  const name = `${resource} ${unit}`;
  askOperator({
    title: outage ? `Put ${name} in service?` : `Take ${name} out of service?`,
    text: outage ? `${leftIn(outage)}Work may be sent to it at once.` : "Work that has it now keeps it, and no more is sent there.",
    button: outage ? "Put it in service" : "Take it out",
    applies: sameOutages("resource", resource, plan),
    act: () => ask("set-unit", { resource, unit, in_service: outage ? "in" : "out" }),
  });
}

export function chooseUnit({ name, capacity }) {
  askOperator({
    title: `A unit of ${name}`,
    text: `They are numbered from 0 to ${capacity - 1}.`,
    button: "Set it",
    fields: ["unit"],
    act: (values) => ask("set-unit", { resource: name, ...values }),
  });
}

function reload() {
  askOperator({
    title: "Read the cell file again?",
    text: "Its robots, resources and travel times apply at once. Nothing changes if the file does not fit the open work. Adapters then read their controllers files again too.",
    button: "Read it again",
    act: () => ask("reload"),
  });
}

export function wireButtons(cell) {
  byId("pause").onclick = async () => showAnswer(await ask("pause"));
  byId("resume").onclick = () => resume(cell.plan);
  byId("reload").onclick = reload;
  wireQuestion(cell);
  wireSubmission(showAnswer);
}
