// The dialog in which a controller decides. A decision is ordinary events, priced by what-if before it can be confirmed.

import { withDate } from "./days.js";
import { $, h, show } from "./dom.js";
import { preview as outcome } from "./preview.js";
import { ask, newId, stationPath } from "./server.js";
import { now, plan, spoken, taskLabel } from "./state.js";
import { clock, nextAt, zoneName } from "./time.js";

const dialog = $("dialog");
/** The milliseconds for which one step of a decision may wait for its answer. */
const PATIENCE = 30000;

export const field = (label, name, properties) => h("label", {}, label, h("input", { name, autocomplete: "off", ...properties }));
export const choice = (label, name, value, options, required = true) => [
  field(label, name, { value, list: `choices-${name}`, required }),
  h("datalist", { id: `choices-${name}` }, options.map(([option, note]) => h("option", { value: option }, note))),
];
export const menu = (label, name, options, value) =>
  h("label", {}, label, h("select", { name }, options.map(([option, text]) => h("option", { value: option, selected: option === value }, text))));
export const timeField = (label, name, properties) => field(`${label} (${zoneName(now())})`, name, { placeholder: "hh:mm", ...properties });
export const note = (text) => h("p", { class: "quiet" }, text);
export const cancel = (text = "Cancel") => h("button", { type: "button", onclick: () => dialog.close() }, text);

/** The minute that typed text means: the first from `first` on. With a `base`, +30 is thirty minutes after that. */
export function typedTime(text, first, base) {
  if (base != null && /^[+-]\d{1,4}$/.test(text.trim())) return base + Number(text);
  const [, hours, minutes] = /^(\d{1,2})[:.]?(\d\d)$/.exec(text.trim()) ?? [];
  const minute = hours && nextAt(`${hours.padStart(2, "0")}:${minutes}`, first);
  if (!minute) throw new Error(`“${text}” is no time of this day. Write it as 14:05.`);
  return minute;
}

export function open(title, properties, ...content) {
  const form = h("form", { onsubmit: (event) => event.preventDefault(), ...properties }, h("h2", { id: "dialog-title" }, title), content);
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
  form.querySelector("input:not([name=remark]), select, button:not([hidden], .link)")?.focus();
  return form;
}

export function toast(text) {
  Object.assign($("toast"), { textContent: text, hidden: false });
  setTimeout(() => $("toast").textContent === text && ($("toast").hidden = true), 5000);
}

/** For an event that changes no plan, and so has no price. */
export const send = (...events) => ask(`${stationPath(plan.station)}/events`, { events: events.map((event) => withDate(plan, event)) }).catch((error) => toast(spoken(error.message)));

async function answered({ id }) {
  for (const giveUp = Date.now() + PATIENCE; !plan.feed.some((entry) => entry.event?.id === id); ) {
    if (Date.now() > giveUp) throw new Error("The first part has not been answered yet. Confirm again to go on.");
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}

/**
 * Open a form. `build` turns its values into [an event or several, what they say in words, any later steps].
 * With no fields, or with `isFilled`, what-if runs at once. It cannot be confirmed unless it covers the task `covers`.
 */
export function decide(title, fields, build, { id = `desk-${newId()}`, undoes = "", covers = "", isFilled = !fields.length } = {}) {
  const path = stationPath(plan.station), result = h("output"), problem = h("p", { class: "problem", role: "alert" });
  const preview = h("button", { class: "primary" }, "What if?"), confirm = h("button", { type: "button", class: "primary", hidden: true }, "Confirm");
  let priced = null, edits = 0;
  const withSteps = (steps) => {
    priced = steps;
    [preview.hidden, confirm.hidden, problem.textContent] = [Boolean(steps), !steps, ""];
  };
  const attempt = (button, work) => async (happening) => {
    happening?.preventDefault();
    button.disabled = true;
    await work().catch((error) => (problem.textContent = spoken(error.message)));
    button.disabled = false;
  };
  const price = attempt(preview, async () => {
    const [events, said, later = []] = build(Object.fromEntries(new FormData(form))), asked = edits;
    // The same ids each time, so that confirming twice sends each event once.
    const steps = [[events].flat(), ...later].map((step, n) => step.map((event, m) => ({ id: `${id}~${n}.${m}`, ...withDate(plan, event) })));
    const answer = await ask(`${path}/whatif`, { events: steps[0] }), [refusal] = Object.values(answer.refused);
    if (refusal) throw new Error(undoes ? `It stands, and cannot be undone: ${refusal}` : refusal);
    if (asked !== edits) return;
    const doubts = undoes ? [] : answer.doubts ?? [], isInVain = answer.revision.uncovered.some(({ task }) => task === covers);
    show(result, doubts.length > 0 && h("div", { class: "doubts", role: "alert" }, doubts.map((doubt) => h("p", {}, `? ${spoken(doubt)}.`)),
      h("label", { class: "check" }, h("input", { type: "checkbox", name: "meant" }), "That is what I mean")),
    h("h3", {}, "If confirmed"), [said].flat().map((line) => h("p", {}, line)), outcome(answer, steps[0]));
    if (isInVain) throw new Error(`That would not cover ${taskLabel(covers)}.`);
    withSteps(steps);
    confirm.disabled = doubts.length > 0;
    if (!form.contains(document.activeElement) || document.activeElement.matches("button")) (form.elements.meant ?? confirm).focus();
  });
  confirm.onclick = attempt(confirm, async () => {
    const remark = form.elements.remark.value || undefined, steps = priced;
    for (const [index, step] of steps.entries()) {
      if (index) await answered(steps[index - 1].at(-1));
      await ask(`${path}/events`, { decision: id, undoes: undoes || undefined, events: step.map((event) => ({ remark, ...event })) });
    }
    dialog.close();
    toast("Sent. It shows among the events when it has been answered.");
  });
  const oninput = ({ target }) => {
    if (target.name === "meant") confirm.disabled = !target.checked;
    if (["remark", "meant"].includes(target.name)) return;
    edits++;
    result.replaceChildren();
    withSteps(null);
  };
  const form = open(title, { onsubmit: price, oninput }, fields, field("Remark", "remark", { maxlength: 2000 }), result, problem,
    h("div", { class: "actions" }, cancel(), preview, confirm));
  if (isFilled) price();
}
