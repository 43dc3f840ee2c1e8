// Follow the vehicle, say who is in control, and mark all that is no longer fresh.

import { $, fill } from "./dom.js";

const POLL_MS = 500, STALE_MS = 2500, GIVE_UP_MS = 4000;

export async function request(path, options = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), GIVE_UP_MS);
  try {
    const response = await fetch(path, { ...options, signal: abort.signal });
    const body = await response.json().catch(() => ({ error: `The answer was ${response.status}.` }));
    if (!response.ok || body.error) throw new Error(body.error);
    return body;
  } catch (error) {
    throw error.name === "Error" ? error : new Error("The vehicle did not answer.");
  } finally {
    clearTimeout(timer);
  }
}

// A clock that never jumps back, and one that runs on while a phone sleeps.
const clocks = () => [performance.now(), Date.now()];
const since = (then) => Math.max(...clocks().map((now, i) => now - then[i]));

// Calls `show(live, connected)` with each answer, and while none comes.
export function follow(show) {
  let live = null, asked = clocks();

  function draw() {
    const silent = since(asked), connected = silent < STALE_MS;
    if (!live && connected) return;
    const control = connected ? live.control : {
      level: "old", who: "No connection", why: "This page cannot reach the vehicle. Check the tether.",
    };
    $("control").className = control.level;
    fill($("who"), control.who);
    fill($("why"), control.why);
    const stale = control.level === "old";
    const age = connected ? live.age_s : live?.control.level === "old" ? null : silent / 1000;
    document.body.classList.toggle("stale", stale);
    for (const node of document.querySelectorAll(".age")) {
      fill(node, stale && live?.thrusters.length ? `OLD DATA${age ? `, from ${span(age)} ago` : ""}` : "");
    }
    if (live) show(live, connected);
  }

  async function poll() {
    const began = clocks();
    try {
      live = await request("api/live");
      asked = began;
    } catch {
      // Silence shows by itself.
    }
    setTimeout(poll, POLL_MS);
    draw();
  }

  setInterval(() => since(asked) >= STALE_MS && draw(), POLL_MS);
  document.addEventListener("visibilitychange", draw);
  poll();
}

const span = (s) => (s < 120 ? `${Math.round(s)} s` : `${Math.round(s / 60)} min`);
