// Joins the link to the panels and the chart.

import { wireButtons } from "./actions.js";
import { byId, setText } from "./dom.js";
import { assignColours, isSimulated } from "./format.js";
import { Gantt } from "./gantt.js";
import { connect, rememberToken } from "./link.js";
import { showPanels, wirePanels } from "./panels.js";
import { wireProduction } from "./production.js";
import { reviewQuestion, withdrawQuestion } from "./question.js";

const cell = { plan: null, lost: "dashboard", namespace: "/", now: 0, clock: "system", simulated: false, replannedAt: null };
const gantt = new Gantt();

const listener = {
  onNews({ plan, connected, namespace, now, clock, replanned_at }) {
    byId("sign-in").hidden = true;
    // After a restart, the same port may be another cell's.
    if (cell.namespace !== namespace) Object.assign(cell, { namespace, plan: null });
    if (plan) {
      cell.plan = plan;
      assignColours(plan.tasks);
      gantt.setPlan(plan);
      reviewQuestion(plan);
    }
    cell.lost = !connected ? "scheduler" : cell.plan ? "" : "plan";
    if (cell.lost) withdrawQuestion();
    // While the scheduler is lost, time stands still: nothing is known of what happened since.
    if (plan || !cell.lost) {
      Object.assign(cell, { now, clock, simulated: clock !== "system" && isSimulated(now), replannedAt: replanned_at });
      gantt.setClock(now, cell.simulated);
    }
    showPanels(cell);
  },
  onLost() {
    cell.lost = "dashboard";
    withdrawQuestion();
    showPanels(cell);
  },
  onLocked(hadToken) {
    Object.assign(cell, { lost: "locked", plan: null });
    showPanels(cell);
    byId("sign-in").hidden = false;
    setText(byId("sign-in-error"), hadToken ? "That is not the token." : "");
    byId("token").select();
  },
};

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  byId("sign-in").hidden = true;
  rememberToken(byId("token").value.trim());
  connect(listener);
};
// Opening the address with its token in this same tab loads nothing by itself.
onhashchange = () => location.reload();
wireButtons(cell);
wirePanels(cell);
wireProduction(cell);
connect(listener);
