// The compact view, for Cockpit. It has no controls.

import { $, fill, html, percent, sign } from "./dom.js";
import { follow } from "./poll.js";

function tile(each) {
  const bar = html("meter", { value: Math.abs(each.effort ?? 0), title: `effort ${percent(each.effort ?? 0)}` });
  return html("li", { class: each.grade, title: each.sentence },
    html("b", {}, each.thruster, sign(each.grade)), html("span", {}, each.label), bar);
}

follow(({ thrusters, hold }) => {
  $("tiles").className = `of-${thrusters.length}`;
  fill($("tiles"), thrusters, () => thrusters.map(tile));
  fill($("brief"), hold ? `${hold.distance_m.toFixed(2)} m and ${hold.heading_deg.toFixed(0)}° off. ${hold.margin}` : "");
});
