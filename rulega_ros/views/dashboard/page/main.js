// Joins the link to the panels and the chart.

import { wireButtons } from "./actions.js";
import { Failures } from "./failures.js";
import { assignColours, isSimulated } from "./format.js";
import { Gantt } from "./gantt.js";
import { connect } from "./link.js";
import { showPanels, wirePanels } from "./panels.js";
import { wireProduction } from "./production.js";
import { reviewQuestion } from "./question.js";
import { showSignIn, showUser, wireSignIn } from "./sign-in.js";
import { guardTaps } from "./taps.js";
import { setZone } from "./zone.js";

const cell = { plan: null, lost: "dashboard", may: [], namespace: "/", now: 0, clock: "system", simulated: false, replannedAt: null };
const gantt = new Gantt();
const failures = new Failures((found) => gantt.setFailures(found));

function show(changes) {
  Object.assign(cell, changes);
  reviewQuestion();
  showPanels(cell);
}

const listener = {
  onNews({ session, plan, connected, namespace, now, clock, replanned_at }) {
    if (session) {
      cell.may = session.may;
      setZone(session.zone);
      showSignIn(false);
      showUser(session);
    }
    // After a restart, the same port may be another cell's.
    if (cell.namespace !== namespace) Object.assign(cell, { namespace, plan: null });
    if (plan) {
      cell.plan = plan;
      assignColours(plan.tasks);
      gantt.setPlan(plan);
      failures.markOutdated();
    }
    const lost = !connected ? "scheduler" : cell.plan ? "" : "plan";
    if (!lost) failures.refresh();
    // While the scheduler is lost, time stands still: nothing is known of what happened since.
    if (plan || !lost) {
      Object.assign(cell, { now, clock, simulated: clock !== "system" && isSimulated(now), replannedAt: replanned_at });
      gantt.setClock(now, cell.simulated);
    }
    show({ lost });
  },
  onLost: () => show({ lost: "dashboard" }),
  onLocked() {
    show({ lost: "locked", plan: null, may: [] });
    showSignIn(true);
  },
};

guardTaps();
wireSignIn(() => connect(listener));
wireButtons(cell);
wirePanels(cell);
wireProduction(cell);
connect(listener);
