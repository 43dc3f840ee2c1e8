// The vehicle from above. It is a diagram: the thrusters are spread out to make room for words.

import { badge, fill, percent, svg } from "./dom.js";

const ARROW = 35, LINE = 19;

export function drawVehicle(node, thrusters) {
  node.setAttribute("viewBox", "-215 -208 430 416");
  node.setAttribute("aria-label", thrusters.map((each) => each.sentence).join("; "));
  node.toggleAttribute("hidden", !thrusters.length);
  fill(node, thrusters, () => [
    svg("rect", { x: -102, y: -132, width: 204, height: 264, rx: 30, class: "hull" }),
    svg("path", { d: "M0-26l22 30h-12v40h-20v-40h-12z", class: "bow" }),
    svg("text", { y: -34, class: "note" }, "front"),
    thrusters.map(thruster),
  ]);
}

function effortText({ effort, direction }) {
  if (effort == null) return "";
  if (!direction[2] || Math.abs(effort) < 0.005) return `effort ${percent(effort)}`;
  return `${effort * direction[2] > 0 ? "down" : "up"} ${percent(effort)}`;
}

function thruster(each) {
  const [forward, right] = each.position.map((m) => (Math.abs(m) < 0.05 ? 0 : Math.sign(m)));
  const vertical = each.direction[2] !== 0;
  const [x, y] = vertical ? [146 * right, -32 * forward] : [60 * right, -98 * forward];
  const turn = `rotate(${(Math.atan2(each.direction[1], each.direction[0]) * 180) / Math.PI})`;
  const body = vertical
    ? svg("circle", { r: 25, class: "body" })
    : svg("rect", { x: -20, y: -26, width: 40, height: 52, rx: 9, transform: turn, class: "body" });
  const words = vertical ? each.label.split(/(?<=^\w+) (?=\w{5})/) : [each.label];
  const above = forward > 0, room = vertical ? 34 : 62;
  const top = above ? -room - LINE * words.length : room + 14;
  const across = (vertical ? 13 : 22) * right;
  return svg("g", { id: `thruster-${each.thruster}`, class: `thruster ${each.grade}`, transform: `translate(${x} ${y})` },
    vertical ? gauge(each, right) : arrow(each.effort, turn),
    body,
    svg("text", { y: 10, class: "number" }, each.thruster),
    badge(each.grade, { transform: `translate(${vertical ? 33 * right : 30 * right} ${vertical ? 0 : -22 * forward})` }),
    words.map((word, row) => svg("text", { x: across, y: top + LINE * row, class: vertical && word.length > 8 ? "health long" : "health" }, `${word} `)),
    svg("text", { x: across, y: top + LINE * words.length, class: "effort" }, effortText(each)));
}

// The force on the vehicle, from the thruster's end.
function arrow(effort, turn) {
  if (!(Math.abs(effort) >= 0.02)) return null;
  const tip = 38 + ARROW * Math.min(Math.abs(effort), 1);
  return svg("path", {
    d: `M-4-26V${10 - tip}H-11L0 ${-tip}L11 ${10 - tip}H4V-26z`,
    transform: `${turn}${effort < 0 ? " scale(-1)" : ""}`,
    class: "push",
  });
}

// A bar from the middle: upward for a thruster that lifts.
function gauge({ effort, direction }, right) {
  if (effort == null) return null;
  const x = -33 * right - 4, down = 24 * Math.max(-1, Math.min(effort * direction[2], 1));
  return [
    svg("rect", { x, y: -24, width: 8, height: 48, class: "gauge" }),
    svg("rect", { x, y: Math.min(down, 0) - 1, width: 8, height: Math.abs(down) + 2, class: "push" }),
  ];
}
