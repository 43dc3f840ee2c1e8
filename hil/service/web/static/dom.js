// Build elements. Every string becomes a text node, so nothing from the vehicle is ever markup.

export const $ = (id) => document.getElementById(id);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const shown = new WeakMap();

// Draw only on a change, so that a selection, the focus or a press survives each poll.
export function fill(node, data, draw = (text) => text) {
  const key = JSON.stringify(data);
  if (shown.has(node) && shown.get(node) === key) return;
  shown.set(node, key);
  node.replaceChildren(...present([draw(data)]));
}

const SIGNS = {
  healthy: "M-5 0l3.5 4.5l6.5-9",
  weak: "M0-6v6.5M0 5.5v.1",
  failed: "M-4.5-4.5l9 9M4.5-4.5l-9 9",
  unknown: "M-3.4-2.8a3.4 3.4 0 1 1 3.4 3.4v1M0 6v.1",
};
const PLATES = {
  healthy: "M-11 0a11 11 0 1 0 22 0a11 11 0 1 0-22 0",
  weak: "M0-13L13 10H-13z",
  failed: "M-11-11h22v22h-22z",
  unknown: "M0-13L13 0L0 13L-13 0z",
};

// A grade's own shape and mark, which need neither colour nor a font.
export const badge = (grade, attributes = {}) =>
  svg("g", { class: `badge ${grade}`, ...attributes },
    svg("path", { d: PLATES[grade], class: "plate" }), svg("path", { d: SIGNS[grade], class: "mark" }));

export const sign = (grade) =>
  svg("svg", { viewBox: "-14 -14 28 28", class: "sign", "aria-hidden": true }, badge(grade));

export const percent = (share) => `${Math.round(100 * Math.abs(share))}%`;
