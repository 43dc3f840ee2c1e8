// The page: unpack the run's data, and keep every plot on one window of time.

const LEAST_WINDOW_S = 1, EVENT_WINDOW_S = 40, LEAST_DRAG_PX = 6, MOST_SPOTS = 8;
const byId = (id) => document.getElementById(id);

function bytes(base64) {
  const text = atob(base64), raw = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) raw[i] = text.charCodeAt(i);
  return raw.buffer;
}

const HALF_FLOATS = new Float32Array(65536).map((_, bits) => {
  const exponent = (bits >> 10) & 31, fraction = (bits & 1023) / 1024;
  const size = exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
  return exponent === 31 ? NaN : bits >> 15 ? -size : size;
});
const halves = (base64) => new Float32Array(new Uint16Array(bytes(base64))).map((bits) => HALF_FLOATS[bits]);
const singles = (base64) => new Float32Array(bytes(base64));

function unpack(curves, read) {
  return curves.map((sides) => {
    const [low, high = low] = sides.map(read);
    return {low, high};
  });
}

const data = JSON.parse(byId("data").textContent);
const times = new Float64Array(bytes(data.t));
const whole = [data.start, Math.max(data.end, data.start + LEAST_WINDOW_S)];
const view = {t: times, gap: data.gap};
const track = unpack(data.track, singles), reference = unpack(data.reference, singles);
const placed = (i) => !Number.isNaN(track[0].low[i] + track[1].low[i]);
const panels = data.panels.map(addPanel);
const comparisons = data.evidence.flatMap(addEvidence);

/** The last bin that starts at or before `t`, or else the first. */
function binAt(t) {
  let low = 0, high = times.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= t) low = middle; else high = middle - 1;
  }
  return low;
}

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function addFigure(parent, given, read) {
  const figure = add(parent, "figure"), caption = add(figure, "figcaption");
  add(caption, "b", given.unit ? `${given.title}, ${given.unit}` : given.title);
  const legends = given.labels.map((label, index) => {
    const legend = add(caption, "span", label);
    legend.className = given.compares && !index ? "legend dashed" : "legend";
    legend.style.color = given.colours[index];
    return legend;
  });
  if (given.hint) add(caption, "small", given.hint);
  return {...given, figure, legends, curves: unpack(given.curves, read), canvas: add(figure, "canvas")};
}

function addPanel(given) {
  const colours = PALETTE.slice(given.colour ?? 0);
  const panel = addFigure(byId("plots"), {...given, colours}, given.key === "depth" ? singles : halves);
  panel.figure.id = given.key;
  listen(panel);
  return panel;
}

/** The plots of one fault, which keep to the time around its onset. */
function addEvidence({thruster, t, gap, marks, panels}) {
  const around = {t, gap, from: t[0], to: t.at(-1) + 0.01, first: 0, last: t.length};
  const look = {labels: ["expected", "measured"], colours: [MARKS.onset, PALETTE[0]], compares: true, least_span: 0.01};
  return panels.map((given) => ({...addFigure(byId(`evidence-${thruster}`), {...given, ...look}, halves), around, marks}));
}

function listen(panel) {
  const {canvas} = panel;
  let pressed = null;
  canvas.onpointerdown = (event) => {
    pressed = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
    readOut(panel.x.invert(pressed));
  };
  canvas.onpointermove = (event) => {
    readOut(panel.x.invert(event.offsetX));
    if (pressed === null) return;
    const [a, b] = [pressed, event.offsetX].sort((p, q) => p - q);
    canvas.style.background = `linear-gradient(90deg, #0000 ${a}px, #0b69b722 ${a}px ${b}px, #0000 ${b}px)`;
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (event.type === "pointerup" && pressed !== null && Math.abs(event.offsetX - pressed) > LEAST_DRAG_PX) {
      show(...[pressed, event.offsetX].map(panel.x.invert).sort((p, q) => p - q));
    }
    pressed = null;
    canvas.style.background = "";
  };
  canvas.ondblclick = () => show(...whole);
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(event.deltaY / 200), panel.x.invert(event.offsetX));
  }, {passive: false});
}

function windowText() {
  const decimals = view.to - view.from < 10 ? 1 : 0;
  return `${clock(view.from, decimals)} to ${clock(view.to, decimals)}`;
}

/** Put each curve's value at `t` into its legend: of a bin's extremes, the one further from 0. */
function readOut(t) {
  const i = binAt(t), missing = Math.abs(t - times[i]) > data.gap;
  byId("window").textContent = `${windowText()}, values at ${clock(missing ? t : times[i], 1)}`;
  for (const {legends, labels, curves} of panels) {
    curves.forEach(({low, high}, index) => {
      const value = missing ? NaN : -low[i] > high[i] ? low[i] : high[i];
      legends[index].textContent = `${labels[index]}: ${Number.isNaN(value) ? "none" : shortNumber(value)}`;
    });
  }
}

function spots() {
  const first = times.findIndex((_, i) => placed(i));
  let last = times.length - 1;
  while (!placed(last)) last--;
  const faults = data.marks.filter(([t, , event]) => event === "fault" && t >= view.from && t <= view.to);
  return [
    [first, "start", INK],
    [last, "end", INK],
    ...faults.slice(0, MOST_SPOTS).map(([t, severity]) => [binAt(t), `named ${clock(Math.floor(t))}`, MARKS[severity]]),
  ];
}

function show(from, to) {
  const span = Math.min(Math.max(to - from, LEAST_WINDOW_S, 8 * data.width), whole[1] - whole[0]);
  view.from = Math.min(Math.max((from + to - span) / 2, whole[0]), whole[1] - span);
  view.to = view.from + span;
  view.first = binAt(view.from);
  view.last = Math.min(binAt(view.to) + 2, times.length);
  byId("window").textContent = windowText();
  drawLanes(byId("lanes"), view, data.spans);
  for (const panel of panels) drawPanel(panel, view, data.marks, data.spans);
  if (!byId("track-section").hidden) drawTrack(byId("track"), track, reference, view, spots());
}

function zoom(factor, about = (view.from + view.to) / 2) {
  show(about + factor * (view.from - about), about + factor * (view.to - about));
}

function pan(share) {
  const shift = share * (view.to - view.from);
  show(view.from + shift, view.to + shift);
}

if (times.length) {
  byId("plots").hidden = false;
  byId("track-section").hidden = !times.some((_, i) => placed(i));
  if (data.width > 0.02) {
    byId("thinning").textContent = `Each ${data.width.toPrecision(2)} s is drawn by its lowest and highest value.`;
  }
  byId("zoom-in").onclick = () => zoom(0.5);
  byId("zoom-out").onclick = () => zoom(2);
  byId("earlier").onclick = () => pan(-0.5);
  byId("later").onclick = () => pan(0.5);
  byId("all").onclick = () => show(...whole);
  byId("events").onclick = ({target}) => {
    if (!target.dataset.t) return;
    const t = Number(target.dataset.t);
    show(t - EVENT_WINDOW_S / 2, t + EVENT_WINDOW_S / 2);
    byId("plots").scrollIntoView();
  };
  const redraw = (from, to) => {
    for (const panel of comparisons) drawPanel(panel, panel.around, panel.marks, data.spans);
    show(from, to);
  };
  addEventListener("resize", () => redraw(view.from, view.to));
  redraw(...whole);
}
