// While holding: the error, the load, and the polar plot of what the thrusters can give.

import { $, fill, html, svg } from "./dom.js";

const RADIUS = 100;

export function drawHold(hold) {
  const figure = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  fill($("figures"), [hold.distance_m, hold.heading_deg, hold.load], () => [
    figure("Off station", `${hold.distance_m.toFixed(2)} m`),
    figure("Off heading", `${hold.heading_deg.toFixed(1)}°`),
    hold.load && figure("Load", `${Math.hypot(...hold.load).toFixed(0)} N`),
  ]);
  fill($("margin"), hold.margin || "The margin shows once the vehicle has been still for 10 s.");
  fill($("legend"), hold.curves.map(({ name, label }) => [name, label]), (rows) => [
    rows.map(([name, label]) => key(svg("path", { d: "M0 8h36", class: `curve ${name}` }), label)),
    key(svg("circle", { cx: 18, cy: 8, r: 6, class: "load" }), "Needed now"),
  ]);
  $("polar").setAttribute("viewBox", "-128 -126 256 252");
  fill($("polar"), [hold.curves, hold.load], () => polar(hold));
}

const key = (shape, label) => html("li", {}, svg("svg", { viewBox: "0 0 36 16" }, shape), label);

function polar({ curves, load }) {
  const most = Math.max(1, ...curves.flatMap((curve) => curve.newtons));
  const step = [5, 10, 25, 50, 100, 250].find((size) => 3 * size >= most) ?? most / 3;
  const rings = Array.from({ length: Math.ceil(most / step) }, (_, i) => step * (i + 1));
  const scale = RADIUS / rings.at(-1);
  const at = (newtons, bearing) => [scale * newtons * Math.sin(bearing), -scale * newtons * Math.cos(bearing)];
  const outline = ({ newtons }) => newtons.map((n, i) => at(n, (2 * Math.PI * i) / newtons.length)).join(" ");
  const [x, y] = load ? at(Math.min(Math.hypot(...load), 1.1 * rings.at(-1)), Math.atan2(load[1], load[0])) : [];
  return [
    curves.map((curve) => svg("polygon", { points: outline(curve), class: `curve ${curve.name}` })),
    rings.map((n) => svg("circle", { r: scale * n, class: "ring" })),
    svg("path", { d: `M0 ${-RADIUS}V${RADIUS}M${-RADIUS} 0H${RADIUS}`, class: "ring" }),
    svg("text", { y: -RADIUS - 9, class: "note" }, "ahead"),
    svg("text", { y: RADIUS + 20, class: "note" }, "astern"),
    svg("text", { x: 0.95 * RADIUS, y: -0.78 * RADIUS, class: "note" }, `${Math.round(rings.at(-1))} N`),
    load && [svg("path", { d: `M0 0L${x} ${y}`, class: "load" }), svg("circle", { cx: x, cy: y, r: 6, class: "load" })],
  ];
}
