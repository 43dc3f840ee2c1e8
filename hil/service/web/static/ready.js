// Getting ready: the gate, the check, the owner's switch and the self-test.

import { act, confirmThen, drawJob, item, steps, verdict } from "./act.js";
import { $, fill, html } from "./dom.js";

const REBOOT = "The autopilot reboots, and zeroes its depth. Keep the vehicle on deck, disarmed and powered, for two minutes.";
const QUESTIONS = {
  install: {
    title: "Install the gate?",
    points: [
      "Every parameter is backed up first.",
      "A script goes onto the autopilot, and scripting is switched on.",
      REBOOT,
    ],
    yes: "Install and reboot",
  },
  undo: {
    title: "Remove the gate?",
    points: [
      "The script is removed, and the parameters that the install changed are put back.",
      "rov-ftc can then only watch.",
      REBOOT,
    ],
    yes: "Remove and reboot",
  },
  drive: {
    title: "Let rov-ftc drive the thrusters?",
    points: [
      "It will hold station in position hold, and make up for a faulty thruster in other modes.",
      "MANUAL always gives you ArduSub's own control.",
      "It has never run in water. Try it in a tank first, with a hand on the disarm button.",
    ],
    yes: "Let it drive",
  },
  selftest: {
    title: "The propellers will turn",
    points: [
      "The vehicle is afloat, with a metre of clear water around it.",
      "No hand, diver or line is near a thruster.",
      "To stop it, move a stick or disarm.",
    ],
    yes: "Turn the propellers",
  },
};
const GRADES = { problem: "failed", warning: "weak", unknown: "unknown", ok: "healthy" };

for (const name of ["install", "undo", "selftest"]) {
  $(name).onclick = () => confirmThen(QUESTIONS[name], () => act(name, { confirm: true }));
}
$("check").onclick = () => act("check");
$("stop-selftest").onclick = () => act("stop", { job: "selftest" });
$("drive-on").onclick = () => confirmThen(QUESTIONS.drive, () => act("drive", { on: true, confirm: true }));
$("drive-off").onclick = () => act("drive", { on: false });

export function allow(card, buttons, obstacle, quietly = false) {
  for (const button of buttons) $(button).disabled = Boolean(obstacle);
  fill($(card).querySelector(".obstacle"), quietly ? "" : obstacle);
}

export function drawReady({ obstacles, drive }, jobs) {
  const running = (...kinds) => kinds.some((kind) => jobs[kind]?.state === "running");
  const wait = running("check", "install", "undo", "selftest") && "Another step is under way.";
  allow("card-install", ["install", "undo"], wait || obstacles.setup, running("install", "undo"));
  allow("card-check", ["check"], wait || obstacles.setup, running("check"));
  allow("card-selftest", ["selftest"], wait || obstacles.selftest, running("selftest"));
  $("selftest").hidden = running("selftest");
  $("stop-selftest").hidden = !running("selftest");

  $("card-drive").hidden = drive === null;
  allow("card-drive", ["drive-on"], wait || obstacles.change, drive);
  $("drive-on").hidden = drive;
  $("drive-off").hidden = !drive;
  fill($("drive-state"), drive, () => drive
    ? [html("strong", {}, "It may drive."), " You can switch that off at any time."]
    : [html("strong", {}, "It only watches."), " It names a faulty thruster, and never turns one."]);

  for (const kind of ["install", "undo"]) {
    drawJob(kind, jobs[kind], (job) => [verdict("healthy", job.text), steps(job)]);
  }
  drawJob("check", jobs.check, findings);
  drawJob("selftest", jobs.selftest, grades);
}

function findings({ result }) {
  const row = ({ level, topic, text, fix }) =>
    item(GRADES[level], `${level === "ok" ? "" : `${level}: `}${topic}`, text, fix && `Fix: ${fix}`);
  const list = (...levels) =>
    html("ul", { class: "items findings" }, levels.map((level) => result.findings.filter((f) => f.level === level).map(row)));
  const fine = result.findings.filter((finding) => finding.level === "ok").length;
  return [
    html("h3", {}, result.ready ? "Ready" : "Not ready"),
    list("problem", "warning", "unknown"),
    html("details", {}, html("summary", {}, `${fine} passed`), list("ok")),
  ];
}

function grades({ result }) {
  const titles = { healthy: "Every thruster is healthy", fault: "A thruster needs attention", none: "No verdict" };
  const judged = result.thrusters.filter((each) => result.verdict !== "none" || each.grade !== "unknown");
  const rank = (each) => ["failed", "weak", "unknown", "healthy"].indexOf(each.grade);
  return [
    html("h3", {}, titles[result.verdict], result.reason && `: ${result.reason}`),
    html("ul", { class: "items" }, judged.sort((a, b) => rank(a) - rank(b)).map((each) =>
      item(each.grade, `Thruster ${each.thruster}, ${each.place}: ${each.label}`, each.grade !== "healthy" && each.advice))),
  ];
}
