// @ts-check
// What is owed to a person, in the words of their phone.

import { undated } from "./names.js";
import { clock, range } from "./time.js";

/**
 * What has changed of a job since its holder last accepted it.
 * @param {Terms} terms
 * @param {Terms} known
 */
export function changeOf(terms, known) {
  const said = [];
  if (terms.start !== known.start || terms.location !== known.location) said.push(`it was ${clock(known.start)} at ${known.location}`);
  else if (known.end != null && terms.end !== known.end) said.push(`${terms.end < known.end ? "stop at" : "go on until"} ${clock(terms.end)}, not ${clock(known.end)}`);
  if (terms.vehicle && known.vehicle && terms.vehicle !== known.vehicle) said.push(`take ${undated(terms.vehicle)}, not ${undated(known.vehicle)}`);
  return said.length ? `Changed: ${said.join("; ")}.` : "It had changed, and is now as you accepted it.";
}

/**
 * @param {{start: number, end: number}} closure
 * @param {number} now
 */
export function closureText({ start, end }, now) {
  if (end <= start) return `The closure from ${clock(start)} is called off.`;
  if (end <= now) return `The ramp was closed ${range(start, end)}. It is open again.`;
  return start <= now ? `The ramp is closed until ${clock(end)}. Stop outdoor work and take shelter.` : `The ramp will be closed ${range(start, end)}.`;
}

/**
 * The title and the text that cover the screen for a closure or a recall.
 * @param {Obligation} owed
 * @param {string} job its name
 * @param {number} now
 */
export function alarmText(owed, job, now) {
  if (owed.kind === "closure") {
    return [owed.end <= Math.max(now, owed.start) ? "Ramp open" : owed.start <= now ? "Ramp closed" : "Ramp closing", closureText(owed, now)];
  }
  const { start, location } = owed.accepted ?? owed, since = owed.at < now ? ` It was taken back at ${clock(owed.at)}.` : "";
  return [owed.start < owed.at && now < owed.end ? "Stop this job" : "Job taken back", `${job} at ${location}, ${clock(start)}, is no longer yours.${since}`];
}

/**
 * @param {Obligation} owed a call-in, or a question about overtime
 * @param {number} now
 */
export function questionText({ kind, start, end, needless, lapsed }, now) {
  const asked = kind === "overtime" ? `stay until ${clock(end)}` : `come in ${start < now ? "now" : `by ${clock(start)}`}`;
  if (lapsed) return `No answer came in time, so the plan does not count on you to ${asked}. If you still can, tell the desk.`;
  return needless ? `You need not ${asked}. The plan does without it now.` : `Can you ${asked}?`;
}
