// The report's figures of production: yield, OEE, output, rework and scrap, and stock.

import { byId, fill, showRows } from "./dom.js";
import { length, percent } from "./report-words.js";

const FACTORS = ["availability", "performance", "quality", "oee"];

export function showProduction({ quality, robots, changeovers, products, orders, stock }) {
  byId("yield").hidden = quality.first_pass_yield === null;
  fill(byId("yield"), { yield: percent(quality.first_pass_yield), losses: `${quality.reworked} good after rework, ${quality.scrapped} scrapped` });
  showRows("oee", "oee-row", robots, (row, robot) => {
    const change = changeovers.find((each) => each.robot === robot.name);
    const factors = Object.fromEntries(FACTORS.map((name) => [name, percent(robot[name])]));
    fill(row, { name: robot.name, ...factors, changeovers: change ? length(change.seconds) : "–" });
  });
  showRows("output", "output-row", [...products, ...orders], (row, each) => {
    fill(row, { ...each, name: each.order ?? each.product, of: each.order ? `an order of ${each.product}` : "in all", yield: percent(each.first_pass_yield) });
  });
  showRows("causes", "cause-row", ["rework", "scrap"].flatMap((kind) => quality[kind].map((each) => ({ ...each, kind }))), fill);
  showRows("stock-outs", "stock-out-row", stock, (row, each) => {
    fill(row, { ...each, level: `${each.level ?? "–"}${each.is_short ? ", short" : ""}`, time: each.stock_outs ? length(each.seconds_out) : "–" });
  });
}
