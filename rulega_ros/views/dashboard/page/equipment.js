// The tables of robots and resources, with the buttons that take them out and bring them back.

import { bringRobotBack, chooseUnit, takeRobotOut, toggleUnit } from "./actions.js";
import { byId, fill, setButton, setText, syncRows } from "./dom.js";
import { ROBOT_STATES } from "./format.js";

const MOST_UNITS = 12;

/** At a tool change, the first robot is the machine, and any other attends it. */
function chore({ refills, to, tool, robots: [machine] }, robot) {
  if (refills) return `refilling ${refills}`;
  return to ? `moving to ${to}` : `changing ${robot === machine ? "" : `${machine} `}to ${tool}`;
}

export function showRobots({ plan }) {
  const changing = plan.operations.filter((work) => (!work.id || work.refills) && work.state === "running");
  syncRows(byId("robots"), "robot-row", plan.robots, (robot) => robot.name, (row, robot) => {
    const { name } = robot;
    const change = changing.find((work) => work.robots.includes(name));
    const work = change ? chore(change, name) : robot.operation && `${robot.operation} of ${robot.task}`;
    const outages = plan.outages.filter((each) => each.robot === name);
    const isOut = outages.some((each) => !each.from);
    let state = ROBOT_STATES[robot.state];
    if (work && robot.state === "available") state = ["Working", "busy"];
    if (isOut && robot.state === "unavailable") state = [work ? "Finishing" : "Taken out", "warn"];
    const doing = [...new Set([work, robot.detail])].filter(Boolean).join(" · ");
    fill(row, { name, state: state[0], tool: robot.tool, doing });
    row.querySelector(".chip").dataset.tone = state[1];
    const [out, back] = row.querySelectorAll("button");
    setButton(out, !isOut, `Take out ${name}`, () => takeRobotOut(name));
    setText(back, isOut ? "Bring back" : outages.length ? "Cancel the outage" : "");
    setButton(back, outages.length > 0, `${back.textContent} ${name}`, () => bringRobotBack(name, plan));
  });
}

/** A large resource has a button only for each unit that is out singly. */
function showUnits(list, { name, capacity }, plan) {
  const outages = plan.outages.filter((each) => each.resource === name);
  const single = outages.filter((each) => each.unit === each.last_unit).map((each) => each.unit);
  const units = capacity > MOST_UNITS ? [...new Set(single)].slice(0, MOST_UNITS) : [...Array(capacity).keys()];
  syncRows(list, "unit-button", units, (unit) => unit, (button, unit) => {
    const outage = outages.find((each) => each.unit <= unit && unit <= each.last_unit);
    setText(button, outage?.task ? `${unit}: ${outage.task}` : unit);
    button.classList.toggle("out", Boolean(outage));
    button.title = `${outage ? "Bring back" : "Take out"} ${name} ${unit}`;
    setButton(button, true, button.title, () => toggleUnit(name, unit, outage, plan));
  });
}

export function showResources({ plan }) {
  byId("resource-panel").hidden = !plan.resources.length;
  syncRows(byId("resources"), "resource-row", plan.resources, (each) => each.name, (row, resource) => {
    const { name, capacity } = resource;
    fill(row, { name, used: resource.in_use, serving: `${resource.in_service} of ${capacity}` });
    showUnits(row.querySelector(".units"), resource, plan);
    setButton(row.querySelector(".choose"), capacity > MOST_UNITS, `Choose a unit of ${name}`, () => chooseUnit(resource));
  });
}
