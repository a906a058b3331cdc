// @ts-check
// Taking a decision back. One that cannot be says why it stands.

import { h, show } from "./dom.js";
import { cancel, decide, note, open } from "./forms.js";
import { ask, stationPath } from "./server.js";
import { describe, facts, plan } from "./state.js";
import { clock, toMinutes } from "./time.js";

/** @param {EventFields} event */
const inWords = (event) => [describe(event), facts(toMinutes(structuredClone(event)))].filter(Boolean).join(", ");

/** @param {Decision} decision */
const what = ({ events, made_by: by, at }) => `${events.map(inWords).join("; ")} (${by}, ${clock(at)})`;

/** @param {Decision} decision */
function whyItStands({ stands, later }) {
  return `It stands, since ${stands}${later ? `: ${inWords(later)}, from ${later.made_by ?? "the feed"}` : ""}.`;
}

/** @param {Decision} decision */
function takeBack(decision) {
  const [first, ...later] = decision.steps, others = h("button", { type: "button", class: "link", onclick: listDecisions }, "Earlier decisions…");
  const said = [`This is taken back: ${what(decision)}.`, "Whoever has been told of it is told again."];
  decide("Undo a decision", [others], () => [first, said, later], { id: `undo-${decision.id}`, undoes: decision.id, isFilled: true });
}

async function listDecisions() {
  const list = h("ul", { class: "scrolls decisions", tabindex: 0, "aria-label": "Decisions" });
  open("Which decision?", {}, list, h("div", { class: "actions" }, cancel("Close")));
  try {
    /** @type {Decision[]} */
    const decisions = await ask(`${stationPath(plan.station)}/decisions`);
    show(list, decisions.toReversed().map((own) => h("li", {}, h("p", {}, what(own)),
      own.stands ? note(whyItStands(own)) : h("button", { type: "button", "aria-label": `Undo ${what(own)}`, onclick: () => takeBack(own) }, "Undo…"))));
  } catch (error) {
    show(list, h("li", { class: "problem" }, /** @type {Error} */ (error).message));
  }
}

/** The last decision, if it is this controller's own and can be undone. Otherwise they choose. */
export function undo() {
  /** @type {{last_decision: Decision}} */
  const { last_decision: last } = plan.summary;
  return last.stands || last.made_by !== plan.status.user.name ? listDecisions() : takeBack(last);
}
