// What has been: each thruster's history, past runs, and the vehicle's own logs.

import { act, confirmThen, drawJob, verdict } from "./act.js";
import { $, fill, html } from "./dom.js";
import { request } from "./poll.js";

let files = null, jobs = {};

export async function loadFiles() {
  files = await request("api/files").catch(() => files);
  drawFiles(jobs);
}

const when = (unix) => new Date(1000 * unix).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
const size = (bytes) => (bytes < 1e5 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);
const open = (kind, name) =>
  html("a", { class: "button", href: `${kind}/${encodeURIComponent(name)}/report`, target: "_blank" }, "Open report");
const row = (file, ...controls) =>
  html("li", {},
    html("div", {}, html("strong", {}, file.name), html("p", { class: "dim" }, `${when(file.unix_s)}, ${size(file.bytes)}`),
      (file.faults ?? []).map((text) => html("p", { class: "alarm-text" }, text))),
    controls);

async function start(kind, body) {
  if (await act(kind, body)) $(`job-${kind}`).parentNode.scrollIntoView();
}

export function drawFiles(latest) {
  jobs = latest;
  drawJob("report", jobs.report, (job) => verdict("healthy", `The report of ${job.subject} is ready`, open("runs", job.subject)));
  drawJob("replay", jobs.replay, (job) => {
    const name = files?.logs?.find((log) => log.id === job.subject)?.name ?? "";
    return verdict(job.result.grade, job.result.verdict.join(". "), name, open("logs", job.subject));
  });
  if (!files) return;
  const busy = [jobs.report, jobs.replay].find((job) => job?.state === "running");
  const state = busy ? [busy.kind, busy.subject] : null;
  const button = (kind, subject, label, body) => (busy?.kind === kind && busy.subject === subject
    ? html("button", { class: "danger", click: () => act("stop", { job: kind }) }, "Stop")
    : html("button", { class: "plain", disabled: Boolean(busy), click: () => start(kind, body) }, label));
  const none = (text) => html("li", { class: "dim" }, text);
  fill($("run-list"), [files.runs, state], () => (files.runs.length
    ? files.runs.map((run) => row(run, run.report ? open("runs", run.name) : button("report", run.name, "Make report", { run: run.name })))
    : none("No run has been recorded yet.")));
  $("card-logs").hidden = !files.logs;
  fill($("log-list"), [files.logs, state], () => (files.logs?.length
    ? files.logs.map((log) => row(log, log.report ? open("logs", log.id) : button("replay", log.id, "Replay", { log: log.id })))
    : none("No log was found. A Pixhawk keeps its own on its card.")));
}

let vehicles = [];

export async function loadHistory() {
  const answer = await request("api/history").catch(() => null);
  if (!answer) return;
  vehicles = answer.vehicles;
  $("no-history").hidden = vehicles.length > 0;
  $("trends").hidden = $("card-replaced").hidden = !vehicles.length;
  $("choose-vehicle").hidden = vehicles.length < 2;
  fill($("vehicles"), vehicles, () => vehicles.map(({ name }) => html("option", { value: name }, name)));
  if (vehicles.length) showHistory();
}

function showHistory() {
  const { name, thrusters } = vehicles[$("vehicles").selectedIndex];
  fill($("replaced-number"), thrusters, () => Array.from({ length: thrusters }, (_, i) => html("option", {}, i + 1)));
  $("trends").contentWindow.location.replace(new URL(`history?vehicle=${encodeURIComponent(name)}`, location.href));
}

function fitHistory() {
  const page = $("trends").contentDocument?.documentElement;
  if (page) $("trends").height = page.offsetHeight + 4;
}

$("vehicles").onchange = showHistory;
$("trends").onload = fitHistory;
addEventListener("resize", fitHistory);
$("replaced").onclick = () => {
  const body = { vehicle: $("vehicles").value, thruster: Number($("replaced-number").value), confirm: true };
  confirmThen({
    title: `Has thruster ${body.thruster} been replaced?`,
    points: ["Its trend starts again from now. The old readings are kept."],
    yes: "It is new",
  }, () => act("replaced", body).then(loadHistory));
};
