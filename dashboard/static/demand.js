// People needed against people on duty over the day, in all and for each qualification.

import { $, h, show, svg, words } from "./dom.js";
import { endOf, now, plan, startOf } from "./state.js";
import { clock, date, roundStep, ticks } from "./time.js";

const WIDTH = 860, HEIGHT = 96, LEFT = 30, STEP = 10, REACH = 24 * 60;

/** For each minute from `first`: people needed, on duty, and on duty or on standby. `role` null is everyone. */
function count(role, first, length) {
  const [need, duty, reserve] = [0, 1, 2].map(() => new Int32Array(length));
  const add = (curve, start, end, amount) => {
    for (let at = Math.max(0, start - first); at < Math.min(length, end - first); at++) curve[at] += amount;
  };
  for (const task of plan.tasks.values()) {
    for (const [name, people] of Object.entries(task.needs)) if (!role || name === role) add(need, startOf(task), endOf(task), people);
  }
  for (const shift of plan.resources.values()) {
    if (!shift.staff || (role && !shift.skills.includes(role))) continue;
    const off = [...shift.breaks, ...shift.away], isCalled = !shift.standby || shift.route.length > 0;
    for (let at = Math.max(first, shift.start); at < Math.min(first + length, Math.max(shift.end, shift.back ?? 0)); at++) {
      if (off.some(({ start, end }) => start <= at && at < (end ?? Infinity))) continue;
      reserve[at - first]++;
      duty[at - first] += isCalled;
    }
  }
  return { need, duty, reserve };
}

function chart(role, first, length) {
  const { need, duty, reserve } = count(role, first, length), steps = [];
  // Each step shows its tightest minute, so that no shortage is averaged away.
  for (let start = 0; start < length; start += STEP) {
    let at = start;
    for (let other = start; other < Math.min(length, start + STEP); other++) if (need[other] - duty[other] > need[at] - duty[at]) at = other;
    steps.push({ start, need: need[at], duty: duty[at], reserve: reserve[at] });
  }
  const most = Math.max(1, ...steps.map((step) => Math.max(step.need, step.reserve)));
  const x = (at) => LEFT + (at * (WIDTH - LEFT)) / length, y = (people) => HEIGHT - (people * (HEIGHT - 6)) / most;
  const path = (name) => svg("path", { class: name, d: `M${LEFT} ${y(0)}${steps.map((s) => `V${y(s[name])}H${x(s.start + STEP)}`).join("")}V${y(0)}` });
  const upright = (look, minute) => svg("line", { class: look, x1: x(minute - first), x2: x(minute - first), y1: 0, y2: HEIGHT });
  const short = steps.filter((step) => step.need > step.duty), name = role ? words(role) : "All staff";
  const verdict = short.length > 0 && h("b", { class: "bad" }, ` · ✕ short by up to ${Math.max(...short.map((s) => s.need - s.duty))}, first at ${clock(first + short[0].start)}`);
  return h("figure", {},
    h("figcaption", {}, h("b", {}, name), h("span", { class: "quiet" }, ` · at most ${Math.max(...need)} needed at once`), verdict),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT + 16}`, role: "img", "aria-label": `Demand for ${name}` },
      ticks(first, first + length - 30, roundStep(length / 13)).map((minute) => [upright("grid", minute),
        svg("text", { class: "quiet", x: x(minute - first), y: HEIGHT + 13, "text-anchor": "middle" }, clock(minute) === "00:00" ? date(minute) : clock(minute))]),
      [0, most].map((people) => svg("text", { class: "quiet", x: LEFT - 5, y: y(people) + 4, "text-anchor": "end" }, people)),
      path("need"), path("reserve"), path("duty"),
      short.map((s) => svg("rect", { class: "short", x: x(s.start), width: x(STEP) - LEFT, y: y(s.need), height: y(s.duty) - y(s.need) })),
      first <= now() && now() <= first + length && upright("now", now())));
}

export function drawDemand() {
  let first = Infinity, last = -Infinity;
  const roles = new Set();
  for (const task of plan.tasks.values()) {
    [first, last] = [Math.min(first, startOf(task)), Math.max(last, endOf(task))];
    Object.keys(task.needs).forEach((role) => roles.add(role));
  }
  first = Math.floor(Math.max(first - 30, now() - REACH) / 60) * 60;
  const length = Math.ceil((Math.min(last + 30, Math.max(first, now()) + 1.5 * REACH) - first) / STEP) * STEP;
  show($("demand"),
    h("p", { class: "quiet" }, "Area: people on tasks or needed for them. Line: on duty, less breaks and absences. " +
      "Dashed: with standby not yet used. Someone with several qualifications counts under each."),
    length > 0 && [null, ...[...roles].sort()].map((role) => chart(role, first, length)));
}
