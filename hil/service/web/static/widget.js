// The compact view, for Cockpit. It has no controls.

import { $, fill, html, percent, sign, svg } from "./dom.js";
import { follow } from "./poll.js";

function tile({ thruster, grade, sentence, effort }) {
  return html("li", { class: grade, title: sentence }, html("b", {}, thruster, sign(grade)),
    svg("svg", { class: "effort", role: "img", "aria-label": `effort ${percent(effort ?? 0)}` },
      svg("rect", { width: percent(effort ?? 0), height: "100%" })));
}

follow(({ thrusters, hold }) => {
  $("tiles").className = `of-${thrusters.length}`;
  fill($("tiles"), thrusters, () => thrusters.map(tile));
  const lines = thrusters.filter(({ grade }) => grade === "weak" || grade === "failed")
    .map(({ thruster, label }) => `Thruster ${thruster} ${label}`);
  if (hold) lines.push(`${hold.distance_m.toFixed(2)} m and ${hold.heading_deg.toFixed(0)}° off`);
  fill($("brief"), lines, () => lines.map((line) => html("li", {}, line)));
});
