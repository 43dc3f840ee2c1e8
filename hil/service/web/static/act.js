// Ask the vehicle for a change, and show the job that comes of it.

import { $, fill, html, percent, sign } from "./dom.js";
import { request } from "./poll.js";

// Another site can have the browser send our cookie, or a header, but never both.
function proof() {
  const value = crypto.getRandomValues(new Uint32Array(4)).join("-");
  document.cookie = `rov_ftc_page=${value}; SameSite=Strict`;
  return { "X-Rov-Ftc-Page": value };
}

export async function act(name, body = {}) {
  $("refusal").hidden = true;
  try {
    const headers = { "Content-Type": "application/json", ...proof() };
    return await request(`api/${name}`, { method: "POST", headers, body: JSON.stringify(body) });
  } catch (error) {
    fill($("refusal"), error.message);
    $("refusal").hidden = false;
    $("refusal").scrollIntoView({ block: "center" });
    return null;
  }
}

export function confirmThen({ title, points, yes }, go) {
  fill($("confirm-title"), title);
  fill($("confirm-points"), points, () => points.map((point) => html("li", {}, point)));
  fill($("confirm-yes"), yes);
  $("confirm-no").onclick = () => $("confirm").close();
  $("confirm-yes").onclick = () => {
    $("confirm").close();
    go();
  };
  $("confirm").showModal();
}

export const item = (grade, title, ...more) =>
  html("li", { class: `item ${grade}` }, sign(grade),
    html("div", {}, html("strong", {}, title), more.map((text) => text && html("p", {}, text))));

export const verdict = (grade, title, ...more) => html("ul", { class: "items" }, item(grade, title, ...more));

// `done(job)` draws a result.
export function drawJob(kind, job, done) {
  fill($(`job-${kind}`), job ?? null, () => {
    if (!job) return null;
    if (job.state === "done") return done(job);
    if (job.state === "stopped") return verdict("unknown", "Stopped");
    if (job.state === "failed") return [verdict("failed", "That did not work", job.text), steps(job)];
    const known = job.progress != null;
    return [
      html("p", { class: "working" }, job.text, known && `: ${percent(job.progress)}`),
      html("progress", { value: known && String(job.progress), "aria-label": job.text }),
    ];
  });
}

export const steps = (job) =>
  job.lines.length > 1 && html("details", {}, html("summary", {}, "Each step"), html("pre", {}, job.lines.join("\n")));
