// @ts-check
// What is owed to people, in the words of the desk and of the handover.

import { isFleet, nameOf, now, plan, taskLabel, term } from "./state.js";
import { clock, range } from "./time.js";

/** @param {Terms} terms */
const whenAndWhere = ({ start, location }) => `${clock(start)} at ${/^\d/.test(location ?? "") ? "stand " : ""}${location}`;

/** @param {Owed} entry */
function ofAChange(entry) {
  const { accepted: known, start, end, location, vehicle } = entry;
  if (!known) return `New ${term("job")}: ${whenAndWhere(entry)}${vehicle ? `, with ${nameOf(vehicle)}` : ""}`;
  const vehicles = vehicle && vehicle !== known.vehicle ? `take ${nameOf(vehicle)}${known.vehicle ? `, not ${nameOf(known.vehicle)}` : ""}` : "";
  if (start !== known.start || location !== known.location) {
    return `Moved to ${whenAndWhere(entry)}; it was ${whenAndWhere(known)}${vehicles && `; ${vehicles}`}`;
  }
  if (vehicles) return `Changed: ${vehicles}; still ${whenAndWhere(entry)}`;
  return end === known.end ? `As it was after all: ${whenAndWhere(entry)}` : `Changed: it ends at ${clock(end)}, not ${clock(known.end)}`;
}

/** @param {Owed} entry */
function ofAClosure({ start, end }) {
  if (end <= start) return `The closure from ${clock(start)} is called off`;
  return end <= now() ? `The ramp was closed ${range(start, end)}, and is open again` : `The ramp is closed ${range(start, end)}`;
}

/**
 * What its people must hear, or be asked.
 * @param {Owed} entry
 */
export function message(entry) {
  const { kind, needless, lapsed, start, end, location } = entry;
  if (kind === "closure") return ofAClosure(entry);
  if (kind === "overtime" && lapsed) return `Need not stay until ${clock(end)}: no answer came, which counts as a no`;
  if (kind === "call_in" && lapsed) return `No answer came to the call for ${clock(start)}, so the plan does not count on them. If they can still come, call them in.`;
  if (kind === "overtime") return needless ? `Need not stay until ${clock(end)}: the plan does without it` : `Can they stay until ${clock(end)}?`;
  if (kind === "call_in" && needless) return `Need not come in by ${clock(start)}: the plan does without them`;
  if (kind === "call_in" && start < now()) return `Can they come in now? They have been needed since ${clock(start)}.`;
  if (kind === "call_in") return isFleet() ? `Reserve to report at ${clock(start)} in ${location}` : `Can they come in by ${clock(start)}?`;
  return entry.change === "removed" ? `Taken back: ${whenAndWhere(entry.accepted ?? entry)}` : ofAChange(entry);
}

/**
 * What else a controller must know before the call.
 * @param {Owed} entry
 */
export function remarks({ kind, needless, shifts, start, end, change, since }) {
  const [resource] = shifts.map((id) => plan.resources.get(id));
  if (kind === "call_in" && !needless && resource) {
    const work = resource.route.slice(0, 3).map((/** @type {{task: string}} */ stop) => taskLabel(stop.task)).join(", ");
    const due = since < now() ? `The call was due at ${clock(since)}.` : "";
    return [due, work && `${since > now() ? "Planned for" : "At risk"}: ${work}${resource.route.length > 3 ? ` and ${resource.route.length - 3} more` : ""}.`].filter(Boolean);
  }
  if (kind !== "not_acknowledged") return [];
  const lines = end <= now() && change !== "removed" ? ["Its time has passed, and nobody has said that they knew of it."] : [];
  return isFleet() ? [...lines, ...reports(shifts, start)] : lines;
}

/**
 * When each of a crew now reports for the duty of a departure, unless that duty has begun.
 * @param {string[]} people
 * @param {number} departure
 */
function reports(people, departure) {
  const reportOf = (/** @type {string} */ id) => plan.resources.get(id)?.duties?.find((/** @type {Terms} */ { end }) => end >= departure)?.start;
  return [...Map.groupBy(people, reportOf)].filter(([time]) => time >= now()).map(([time, own]) => `${own.map(nameOf).join(", ")} to report at ${clock(time)}.`);
}

/**
 * What it is about, as a heading.
 * @param {Owed} entry
 */
export function heading({ kind, change }) {
  if (kind === "not_acknowledged") return change === "removed" ? "Recall" : change === "moved" ? "Change" : `New ${term("job")}`;
  return kind === "closure" ? "Closure" : kind === "overtime" ? "Overtime" : "Call-in";
}

/**
 * The planner warns of an unconfirmed call too, in words for programs. The list of calls has it for as long as it holds.
 * @param {Alert} warning
 */
export const isOwedAnyway = ({ kind, text }) => kind === "unconfirmed" && text.includes("shift_called");
