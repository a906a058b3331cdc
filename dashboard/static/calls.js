// @ts-check
// The calls that a controller owes, each with the button that says that it has been made.

import { answerFor } from "./decisions.js";
import { h, joined, number, plural, show, table } from "./dom.js";
import { cancel, note, open, send } from "./forms.js";
import { resourceLink, taskLink } from "./links.js";
import { heading, message, remarks } from "./owed.js";
import { reportAbsence } from "./reports.js";
import { ask, stationPath } from "./server.js";
import { isFleet, nameOf, now, plan, taskLabel } from "./state.js";
import { clock } from "./time.js";

/** The most ids in one event, and the most people who get a button of their own. */
const AT_ONCE = 1000, FEW = 8;

/** @param {string[]} obligations */
export async function markAsTold(obligations) {
  for (let first = 0; first < obligations.length; first += AT_ONCE) {
    await send({ type: "obligation_answered", obligations: obligations.slice(first, first + AT_ONCE) });
  }
}

/**
 * @param {string} text
 * @param {string[]} obligations
 * @param {() => unknown} onclick
 * @param {string} [label]
 */
const button = (text, obligations, onclick, label) =>
  h("button", { class: "writes", "data-for": obligations.join(), "aria-label": label, title: label, onclick }, text);

/** @param {Owed} entry */
export const isQuestion = ({ kind, needless }) => (kind === "call_in" || kind === "overtime") && !needless;

/**
 * The part of a call that is for people with no phone, and the part for those who have not answered theirs.
 * @param {Owed} entry
 * @returns {Owed[]}
 */
export function byMeans(entry) {
  const parts = Map.groupBy(entry.shifts.keys(), (n) => entry.by_radio.includes(entry.shifts[n]));
  return [...parts].map(([isByRadio, places]) => {
    const shifts = places.map((n) => entry.shifts[n]);
    return { ...entry, shifts, obligations: places.map((n) => entry.obligations[n]), by_radio: isByRadio ? shifts : [] };
  });
}

/** @param {Owed} entry */
export function answers(entry) {
  const { obligations, shifts: [shift] } = entry, told = () => markAsTold(obligations);
  if (!isQuestion(entry)) return [button("Told", obligations, told)];
  if (isFleet()) return [button("Yes", obligations, told), " ", button("No…", obligations, () => reportAbsence(shift))];
  const question = { kind: entry.kind, time: entry.kind === "overtime" ? entry.end : entry.start };
  const answer = (/** @type {boolean} */ isYes) => () => answerFor(shift, question, isYes);
  const about = [...obligations, String(question.time)];
  return [button("Yes…", about, answer(true)), " ", button("No…", about, answer(false))];
}

/**
 * Each of a team may be reached on their own.
 * @param {Owed} entry
 */
function people({ shifts, obligations }) {
  const hasButtons = shifts.length > 1 && shifts.length <= FEW;
  /** @type {{staff: string}[]} */
  const unreachable = plan.status.unreachable;
  return joined(shifts.map((shift, n) => [
    resourceLink(shift),
    unreachable.some(({ staff }) => staff === plan.resources.get(shift)?.staff) && h("b", { class: "bad" }, " (phone cannot ring)"),
    hasButtons && [" ", button("☐", [obligations[n]], () => markAsTold([obligations[n]]), `${nameOf(shift)} has been told`)],
  ]));
}

/** @param {Owed} entry */
export function drawCall(entry) {
  const { kind, task, shifts: [shift], change, by_radio: [isByRadio] } = entry, isOfOne = kind === "call_in" || kind === "overtime";
  const answerBy = isQuestion(entry) && plan.resources.get(shift)?.question?.answer_by;
  const silence = change === "removed" ? "Recall not acknowledged" : "Not acknowledged";
  const subject = task ? taskLink(task) : isOfOne ? people(entry) : heading(entry);
  return [
    h("div", { class: "lead" }, h("span", {}, subject), h("span", {}, answers(entry))),
    h("p", {}, !isByRadio && !isQuestion(entry) && [h("span", { class: "warn" }, silence), " · "],
      h("span", { class: change === "removed" && "bad" }, message(entry))),
    !isOfOne && h("p", {}, people(entry)),
    remarks(entry).map((line) => h("p", { class: kind === "call_in" && entry.since < now() ? "bad" : "quiet" }, line)),
    answerBy && note(`No answer by ${clock(answerBy)} counts as a no.`),
  ];
}

/**
 * A crew is called once, and hears of all its legs together.
 * @param {Owed[]} entries of the same people
 */
export function drawCrewCall(entries) {
  const obligations = entries.flatMap((entry) => entry.obligations), inOrder = entries.toSorted((a, b) => a.start - b.start);
  return [
    h("div", { class: "lead" }, h("span", {}, joined(entries[0].shifts.map(resourceLink))), button("Told", obligations, () => markAsTold(obligations))),
    inOrder.map((entry) => h("p", {}, entry.task && [taskLink(entry.task), " "], h("span", { class: entry.change === "removed" && "bad" }, message(entry)))),
    [...new Set(inOrder.flatMap(remarks))].map(note),
  ];
}

/** All that is due and open, which may be more than the side of the page can list. */
export async function listAllCalls() {
  const content = h("output", {}, "Reading…");
  open("All that is owed", {}, content, h("div", { class: "actions" }, cancel("Close")));
  try {
    /** @type {Owed[]} */
    const exceptions = (await ask(`${stationPath(plan.station)}/handover?hours=1`)).open.exceptions;
    const owed = exceptions.filter((entry) => entry.obligations), past = owed.filter((entry) => entry.end <= now() && !isQuestion(entry));
    const rows = owed.map((entry) => [clock(entry.since), entry.shifts.map(nameOf).join(", "), `${entry.task ? `${taskLabel(entry.task)}. ` : ""}${message(entry)}`]);
    const settle = async () => {
      await markAsTold(past.flatMap((entry) => entry.obligations));
      show(content, h("p", {}, `${plural(past.length, "call")} marked as dealt with, in your name.`));
    };
    show(content,
      h("div", { class: "scrolls", tabindex: 0, role: "group", "aria-label": "Calls" }, table(["Due", "Who", "What"], rows)),
      past.length > 0 && h("button", { type: "button", class: "writes", onclick: settle }, `The ${number(past.length)} whose time has passed are dealt with`));
  } catch (error) {
    show(content, h("p", { class: "problem", role: "alert" }, /** @type {Error} */ (error).message));
  }
}
