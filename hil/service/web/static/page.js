// The page: its views, and what each is given.

import { item } from "./act.js";
import { $, fill, html } from "./dom.js";
import { drawHold } from "./hold.js";
import { drawFiles, loadFiles, loadHistory } from "./past.js";
import { follow, request } from "./poll.js";
import { allow, drawReady } from "./ready.js";
import { drawVehicle } from "./vehicle.js";

const VIEWS = ["live", "ready", "history", "runs"];
const CUT_OFF = "There is no connection.";
let view = "live", jobs = {}, jobsSeen = "{}";

function route() {
  view = VIEWS.find((name) => location.hash === `#${name}`) ?? "live";
  for (const name of VIEWS) {
    $(`view-${name}`).hidden = name !== view;
    document.querySelector(`nav [href="#${name}"]`).setAttribute("aria-current", name === view && "page");
  }
  $("refusal").hidden = true;
  if (view === "runs") loadFiles();
  if (view === "history") loadHistory();
}

// Each poll says only how far the jobs have come. Their results are fetched when that changes.
async function loadJobs(brief) {
  const key = JSON.stringify(brief);
  if (key === jobsSeen) return;
  const latest = await request("api/jobs").catch(() => null);
  if (!latest) return;
  const ended = ["report", "replay"].some((kind) => latest[kind]?.state === "done"
    && (jobs[kind]?.state !== "done" || jobs[kind].number !== latest[kind].number));
  [jobs, jobsSeen] = [latest, key];
  if (ended) await loadFiles();
}

function drawLive({ thrusters, hold, facts, link, warnings, status }) {
  drawVehicle($("vehicle"), thrusters);
  $("no-thrusters").hidden = thrusters.length > 0;
  fill($("facts"), facts);
  fill($("link"), link);
  const faults = ["failed", "weak"].flatMap((grade) => thrusters.filter((each) => each.grade === grade))
    .map(({ grade, sentence, advice }) => [grade, sentence, advice]);
  // Repairs are for the deck. In a dive they would push the hold off the screen.
  const fault = ([grade, sentence, advice]) => item(grade, sentence,
    status.armed && advice ? html("details", {}, html("summary", {}, "What to do"), advice) : advice);
  fill($("faults"), [[...faults, ...warnings.map((text) => ["weak", text])], status.armed], ([rows]) =>
    html("ul", { class: "items" }, rows.map(fault)));
  $("hold").hidden = !hold;
  $("standing-by").hidden = Boolean(hold) || !thrusters.length;
  if (hold) drawHold(hold);
}

addEventListener("hashchange", route);
route();
follow(async (live, connected) => {
  drawLive(live);
  fill($("notices"), live.notices, (texts) => texts.map((text) => item("weak", text)));
  if (connected) await loadJobs(live.jobs);
  const obstacles = connected ? live.obstacles : { change: CUT_OFF, setup: CUT_OFF, selftest: CUT_OFF };
  drawReady({ obstacles, drive: live.drive }, jobs);
  allow("card-replaced", ["replaced"], obstacles.change);
  drawFiles(jobs);
});
