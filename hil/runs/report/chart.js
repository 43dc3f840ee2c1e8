"use strict";
// Drawing on a canvas. A curve is {low, high}: the extremes of each bin of time.

const PALETTE = ["#0b69b7", "#d9730d", "#12866a", "#a347a8", "#c1272d", "#7a5c2e", "#1fa8c9", "#17212b"];
const INK = "#5b6670", GRID = "#e4e8ec";
const MARKS = {critical: "#c1272d", warning: "#c96a00", onset: "#17212b"};
const LANES = {
  holding: ["holding", "#12866a"], probe: ["probe", "#0b69b7"], remix: ["remix", "#a347a8"],
  stopped: ["stopped", "#c1272d"], gap: ["gap", "#5b6670"],
};
const LANE_PX = 17;
const MARGIN = {left: 54, right: 8, top: 6, bottom: 20};
const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

function clock(t, decimals = 0) {
  const whole = Math.max(0, Number(t.toFixed(decimals)));
  const hours = Math.floor(whole / 3600);
  const minutes = String(Math.floor(whole / 60) % 60).padStart(2, "0");
  const seconds = (whole % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${hours ? hours + ":" : ""}${minutes}:${seconds}`;
}

function shortNumber(value) {
  return String(Number(value.toPrecision(Math.abs(value) < 100 ? 3 : 4)));
}

/** The least of 1, 2, 5, 10, ... that is not under `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
}

/** A linear map from [from, to] to pixels, which can list round values in that range. */
function scale(from, to, start, end) {
  const map = (value) => start + (value - from) * (end - start) / (to - from);
  map.invert = (pixel) => from + (pixel - start) * (to - from) / (end - start);
  map.multiples = (step) => {
    const first = Math.ceil(from / step), count = Math.floor(to / step) - first + 1;
    return Array.from({length: Math.min(count || 0, 50)}, (_, i) => (first + i) * step);
  };
  return map;
}

/** Clear a canvas at its present size. Returns its pen and the box inside the axes. */
function surface(canvas) {
  const {clientWidth: width, clientHeight: height} = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = pen.lineCap = "round";
  const box = {left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom};
  return {pen, box};
}

/** Grid lines and their labels, each given as [pixel, text]. Later drawing stays inside the box. */
function grid(pen, box, across, up) {
  for (const [x, text] of across) {
    pen.fillStyle = GRID;
    pen.fillRect(x, box.top, 1, box.bottom - box.top);
    pen.fillStyle = INK;
    pen.textAlign = "center";
    if (x + pen.measureText(text).width / 2 < box.right + MARGIN.right) pen.fillText(text, x, box.bottom + 14);
  }
  for (const [y, text] of up) {
    pen.fillStyle = GRID;
    pen.fillRect(box.left, y, box.right - box.left, 1);
    pen.fillStyle = INK;
    pen.textAlign = "right";
    pen.fillText(text, box.left - 5, y + 4);
  }
  pen.beginPath();
  pen.rect(box.left, box.top, box.right - box.left, box.bottom - box.top);
  pen.clip();
}

/** The least and greatest value of some curves over bins [first, last). */
function extent(curves, first, last) {
  let least = Infinity, most = -Infinity;
  for (const {low, high} of curves) {
    for (let i = first; i < last; i++) {
      if (low[i] < least) least = low[i];
      if (high[i] > most) most = high[i];
    }
  }
  return least <= most ? [least, most] : [0, 0];
}

/** One upright stroke for each column of pixels, from its lowest value to its highest. */
function strokeCurve(pen, {low, high}, view, x, y) {
  const {t, first, last, gap} = view;
  let joined = false, previous = 0;
  pen.beginPath();
  for (let i = first; i < last;) {
    const left = x(t[i]);
    let least = Infinity, most = -Infinity;
    if (i > first && t[i] - t[i - 1] > gap) joined = false;
    do {
      if (low[i] < least) least = low[i];
      if (high[i] > most) most = high[i];
    } while (++i < last && x(t[i]) < left + 1);
    if (least > most) {
      joined = false;
      continue;
    }
    const [near, far] = previous - least < most - previous ? [least, most] : [most, least];
    pen[joined ? "lineTo" : "moveTo"](left, y(near));
    pen.lineTo(left, y(far) + 0.01);
    [joined, previous] = [true, far];
  }
  pen.stroke();
}

/** Each of `spans` that is in view, as [left, width]. */
function bars(spans, view, x) {
  return spans.filter(([from, to]) => to >= view.from && from <= view.to).map(([from, to]) => {
    const left = x(Math.max(from, view.from));
    return [left, Math.max(x(Math.min(to, view.to)) - left, 1.5)];
  });
}

/** Probes and stops are tinted, and gaps hatched. */
function drawSpans(pen, box, spans, view, x) {
  const height = box.bottom - box.top;
  for (const key of ["probe", "stopped"]) {
    pen.fillStyle = LANES[key][1] + "1c";
    for (const [left, width] of bars(spans[key], view, x)) pen.fillRect(left, box.top, width, height);
  }
  for (const [left, width] of bars(spans.gap, view, x)) {
    pen.save();
    pen.beginPath();
    pen.rect(left, box.top, width, height);
    pen.clip();
    pen.beginPath();
    for (let at = left - height; at < left + width; at += 9) {
      pen.moveTo(at, box.bottom);
      pen.lineTo(at + height, box.top);
    }
    pen.strokeStyle = "#aab3bb";
    pen.stroke();
    pen.restore();
  }
}

/** Upright lines, given as [t, kind, text]. The first text goes left of its line, and any other right. */
function drawMarks(pen, box, marks, x, labelled) {
  marks.forEach(([t, kind, text], index) => {
    pen.strokeStyle = MARKS[kind] + (kind === "onset" ? "" : "90");
    pen.lineWidth = 1.5;
    pen.setLineDash(kind === "onset" ? [5, 4] : []);
    pen.beginPath();
    pen.moveTo(x(t), box.top);
    pen.lineTo(x(t), box.bottom);
    pen.stroke();
    if (!labelled || x(t) > box.right || x(t) < box.left) return;
    const words = `${text} ${clock(Math.floor(t))}`, {width} = pen.measureText(words);
    const wanted = index ? x(t) + 4 : x(t) - 4 - width;
    pen.fillStyle = MARKS[kind];
    pen.textAlign = "left";
    pen.fillText(words, Math.max(box.left, Math.min(wanted, box.right - width)), box.top + 10);
  });
  pen.setLineDash([]);
}

/** A panel that `compares` has an expected curve and a measured one, and room for its marks' text. */
function drawPanel(panel, view, marks, spans) {
  const {pen, box} = surface(panel.canvas);
  const [least, most] = panel.shown = extent(panel.curves, view.first, view.last);
  const middle = (least + most) / 2, half = 0.56 * Math.max(most - least, panel.least_span);
  const x = panel.x = scale(view.from, view.to, box.left, box.right);
  const upward = [box.bottom, box.top + (panel.compares ? 10 : 0)];
  const y = scale(middle - half, middle + half, ...(panel.downward ? upward.reverse() : upward));
  const rough = (view.to - view.from) * 60 / (box.right - box.left);
  const step = TIME_STEPS.find((s) => s >= rough) ?? 3600 * roundStep(rough / 3600);
  grid(pen, box,
    x.multiples(step).map((t) => [x(t), clock(t, step < 1 ? 1 : 0)]),
    y.multiples(roundStep(half / 2.5)).map((value) => [y(value), shortNumber(value)]));
  drawSpans(pen, box, spans, view, x);
  drawMarks(pen, box, marks, x, panel.compares);
  pen.lineWidth = panel.compares ? 1.6 : 1.3;
  pen.globalAlpha = 0.85;
  panel.curves.forEach((curve, index) => {
    pen.strokeStyle = panel.colours[index];
    pen.setLineDash(panel.compares && !index ? [3, 4] : []);
    strokeCurve(pen, curve, view, x, y);
  });
}

/** A named row of bars for each kind of span that the run has. */
function drawLanes(canvas, view, spans) {
  const keys = Object.keys(LANES).filter((key) => spans[key].length);
  canvas.style.height = `${keys.length * LANE_PX}px`;
  const {pen, box} = surface(canvas), x = scale(view.from, view.to, box.left, box.right);
  pen.textAlign = "right";
  keys.forEach((key, row) => {
    const [name, colour] = LANES[key], top = row * LANE_PX + 3;
    pen.fillStyle = "#f4f6f8";
    pen.fillRect(box.left, top, box.right - box.left, LANE_PX - 5);
    pen.fillStyle = colour;
    pen.fillText(name, box.left - 5, top + 10);
    for (const [left, width] of bars(spans[key], view, x)) pen.fillRect(left, top, width, LANE_PX - 5);
  });
}

/** A path through the middle of each bin, and across any bin that holds an excursion. */
function strokePath(pen, [north, east], t, gap, first, last, x, y) {
  let lastX = NaN, lastY = NaN;
  pen.beginPath();
  for (let i = first; i < last; i++) {
    const [left, right] = [x(east.low[i]), x(east.high[i])];
    const [bottom, top] = [y(north.low[i]), y(north.high[i])];
    const px = (left + right) / 2, py = (top + bottom) / 2;
    const wide = right - left + bottom - top > 6;
    const broken = Number.isNaN(lastX) || t[i] - t[i - 1] > gap;
    if (!broken && !wide && Math.abs(px - lastX) + Math.abs(py - lastY) < 1.5) continue;
    pen[broken ? "moveTo" : "lineTo"](px, py);
    if (wide) for (const point of [[left, py], [right, py], [px, py], [px, top], [px, bottom], [px, py]]) pen.lineTo(...point);
    [lastX, lastY] = [px + 0 * py, py];
    // One long path that crosses itself is slow to stroke.
    if (i % 16 === 0) {
      pen.stroke();
      pen.beginPath();
      pen.moveTo(px, py);
    }
  }
  pen.stroke();
}

/** The track at equal scale on both axes, framed on the chosen time. `spots` are [bin, text, colour]. */
function drawTrack(canvas, track, reference, view, spots) {
  const {pen, box} = surface(canvas);
  const [north, east] = track.map((curve) => extent([curve], view.first, view.last));
  const width = box.right - box.left, height = box.bottom - box.top;
  const perPixel = 1.2 * Math.max((north[1] - north[0]) / height, (east[1] - east[0]) / width, 0.1 / height);
  const around = ([a, b], pixels) => [(a + b - perPixel * pixels) / 2, (a + b + perPixel * pixels) / 2];
  const x = scale(...around(east, width), box.left, box.right);
  const y = scale(...around(north, height), box.bottom, box.top);
  const step = roundStep(perPixel * 55);
  const labels = (axis) => axis.multiples(step).map((m) => [axis(m), `${Number(m.toFixed(2))} m`]);
  grid(pen, box, labels(x), labels(y));
  const {t, gap, first, last} = view;
  const path = (curves, colour, from, to) => {
    pen.strokeStyle = colour;
    strokePath(pen, curves, t, gap, from, to, x, y);
  };
  path(track, "#c9d0d6", 0, first);
  path(track, "#c9d0d6", last, t.length);
  path(track, PALETTE[0], first, last);
  pen.setLineDash([4, 5]);
  path(reference, "#17212b", first, last);
  drawSpots(pen, box, spots.map(([i, text, colour]) => [x(track[1].low[i]), y(track[0].low[i]), text, colour]));
}

/** Labelled dots, given as [x, y, text, colour]. A label keeps inside the box and off the others. */
function drawSpots(pen, box, spots) {
  const LINE = 14, GAP = 8, taken = [];
  pen.setLineDash([]);
  pen.textAlign = "left";
  pen.font = "bold 12px system-ui, sans-serif";
  pen.strokeStyle = "#fff";
  pen.lineWidth = 3;
  for (const [x, y, text, colour] of spots) {
    if (!(box.left <= x && x <= box.right && box.top <= y && y <= box.bottom)) continue;
    const {width} = pen.measureText(text);
    const left = x + GAP + width < box.right ? x + GAP : x - GAP - width;
    const inward = y < (box.top + box.bottom) / 2 ? LINE : -LINE;
    let line = y + 4;
    while (taken.some(([a, b, at]) => a < left + width && left < b && Math.abs(at - line) < LINE - 1)) line += inward;
    taken.push([left, left + width, line]);
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(x, y, 4, 0, 2 * Math.PI);
    pen.fill();
    pen.strokeText(text, left, line);
    pen.fillText(text, left, line);
  }
}
