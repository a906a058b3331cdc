// Decisions about the plan as it stands: moves, pins, remedies, proposals, and the links of phones.

import { h, number, plural, show, signed, svg, table, words } from "./dom.js";
import { cancel, decide, field, note, open, timeField, typedTime } from "./forms.js";
import { ask, stationPath } from "./server.js";
import { jobName, nameOf, plan, spoken, taskLabel } from "./state.js";
import { clock, toIso } from "./time.js";

/** The candidates that are listed for each role. */
const LISTED = 12;

export const acceptProposal = ({ text, saving, price, events }) => decide("Accept a proposal", [], () =>
  [events, [...text.split("; ").map(spoken), `It ${price == null ? `saved ${number(saving)}` : `cost ${number(Math.max(price, 0))}`} when it was made.`]]);

/** What a person has said to the desk, when asked to stay on or to come in. */
export function answerFor(id, { kind, time }, isYes) {
  const [no, yes] = kind === "overtime" ? ["overtime_refused", "overtime_agreed"] : ["call_in_refused", "shift_called"];
  const event = { type: isYes ? yes : no, shift: id, until: isYes && kind === "overtime" ? toIso(time) : undefined };
  decide("Enter an answer", [], () => [event, `${nameOf(id)} will ${isYes ? "" : "not "}${kind === "overtime" ? `stay until ${clock(time)}` : "come in"}.`]);
}

export const refuseProposal = ({ id, text }) =>
  decide("Refuse a proposal", [], () => [{ type: "proposal_refused", proposal: id }, `This is not proposed again: ${spoken(text)}.`]);

/** Keep a leg on the ground until the passengers of a late one have reached it. */
export function holdForConnection({ inbound, outbound, passengers, ready }) {
  const event = { type: "task_pinned", task: outbound, resources: plan.tasks.get(outbound).pin?.resources ?? [], start: toIso(ready) };
  decide("Hold a leg", [], () => [event, `${taskLabel(outbound)} waits until ${clock(ready)} for ${plural(passengers, "passenger")} from ${taskLabel(inbound)}.`]);
}

export const pinTask = (task) =>
  decide("Pin a task", [], () => [{ type: "task_pinned", task }, `${taskLabel(task)} stays with those who hold it.`]);

export const releaseTask = (task) =>
  decide("Release a task", [], () => [{ type: "task_released", task }, `The planner is free to move ${taskLabel(task)}.`]);

/** The delay stays the station's own, though it comes back as an estimate. */
export function passOnReadyTime(id) {
  const { tobt } = plan.jobs.get(id);
  decide("Set a TOBT", [], () => [{ type: "flight_updated", flight: id, departure: toIso(tobt), echo: true }, `${jobName(id)} has the TOBT ${clock(tobt)}.`]);
}

/** The events of a remedy, with the names and starts that the controller has given to its new shifts. */
function asEntered(events, added, values) {
  return events.map((event) => {
    const n = added.indexOf(event), planned = event.shift && Date.parse(event.shift.start) / 60000;
    return n < 0 ? event : { ...event, shift: { ...event.shift, staff: values[`staff${n}`], start: toIso(typedTime(values[`start${n}`], planned - 360, planned)) } };
  });
}

export async function applyRemedy(task) {
  const waiting = open(`A remedy for ${taskLabel(task)}`, {}, h("output", {}, "Trying what would cover it…"), h("div", { class: "actions" }, cancel("Close")));
  const say = (text) => show(waiting.querySelector("output"), h("p", { class: "problem", role: "alert" }, text));
  try {
    const { text, events, covers } = await ask(`${stationPath(plan.station)}/remedy?${new URLSearchParams({ task })}`);
    if (!waiting.isConnected || !waiting.closest("dialog").open) return;
    if (!events.length) return say(`No remedy was found: ${text}. Delay the flight, or withdraw the task.`);
    const added = events.filter(({ type }) => type === "shift_added");
    const fields = added.map(({ shift }, n) => [field(`Who comes as ${words(shift.qualifications[0])}`, `staff${n}`, { value: shift.staff, required: true }),
      timeField("From", `start${n}`, { value: clock(Date.parse(shift.start) / 60000), required: true })]);
    const said = `For ${taskLabel(task)}${covers.length > 1 ? ` and ${plural(covers.length - 1, "other task")}` : ""}: ${spoken(text)}.`;
    decide("Apply a remedy", fields, (values) => [asEntered(events, added, values), said], { isFilled: true, covers: task });
  } catch (error) {
    say(spoken(error.message));
  }
}

/** Pin a task to a `resource` in the place of the one that it `replaces`, or to a `start`, or both. */
export function moveTask(id, { resource, role, replaces, start }) {
  // The rest of the team is pinned too. Otherwise the newcomer might take another seat than the one that was meant.
  const task = plan.tasks.get(id), mates = resource ? task.team.filter(([held]) => held === role).map(([, shift]) => shift) : [];
  const resources = [...new Set([resource, ...(task.pin?.resources ?? []), ...mates])].filter((name) => name && name !== replaces);
  const fixed = start ?? task.pin?.start, to = [resource && `${nameOf(resource)}${replaces ? `, in place of ${nameOf(replaces)}` : ""}`, start && `start at ${clock(start)}`];
  const event = { type: "task_pinned", task: id, resources, start: fixed && toIso(fixed) };
  decide("Move a task", [], () => [event, `${taskLabel(id)} is pinned to ${to.filter(Boolean).join(", and to ")}.`]);
}

export async function rankCandidates(task) {
  const list = h("div", { class: "scrolls" }, "Pricing everyone who could take it…");
  open(`Who could take ${taskLabel(task)}?`, {}, list, h("div", { class: "actions" }, cancel()));
  try {
    const candidates = await ask(`${stationPath(plan.station)}/candidates?${new URLSearchParams({ task })}`);
    const roles = [...Map.groupBy(candidates, ({ role }) => role)].sort(([a], [b]) => (a == null) - (b == null) || a.localeCompare(b));
    const row = (c) => [nameOf(c.resource), c.replaces && nameOf(c.replaces), signed(c.extra_cost),
      h("button", { type: "button", "aria-label": `Choose ${nameOf(c.resource)}`, onclick: () => moveTask(task, c) }, "Choose")];
    const groups = roles.map(([role, own]) => [h("h3", {}, role == null ? "Vehicles" : `As ${words(role)}`), table(["Who", "In place of", "Cost", "Move"], own.slice(0, LISTED).map(row))]);
    show(list, groups.length ? groups : "Nobody else can take it within the rules.");
  } catch (error) {
    show(list, h("p", { class: "problem", role: "alert" }, error.message));
  }
}

function qrCode(rows) {
  const squares = rows.flatMap((row, y) => [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return svg("svg", { class: "qr", viewBox: `-4 -4 ${rows.length + 8} ${rows.length + 8}`, role: "img", "aria-label": "QR code of the link" }, svg("path", { d: squares }));
}

export async function phoneLink(id) {
  const staff = nameOf(id), path = `${stationPath(plan.station)}/staff/${encodeURIComponent(plan.resources.get(id).staff)}/link`, content = h("output");
  const step = (request) => request.then(draw, (error) => show(content, h("p", { class: "problem", role: "alert" }, error.message)));
  const issue = h("button", { type: "button", class: "primary", onclick: () => step(ask(path, {})) }, "Make a new link");
  const revoke = h("button", { type: "button", hidden: true, onclick: () => step(ask(path, null, { method: "DELETE" })) }, "Revoke");
  function draw({ url, qr, issued, made_by: by }) {
    revoke.hidden = !url && !issued;
    if (url) show(content, qrCode(qr), h("p", { id: "phone-url" }, url), note("It is shown only now. Whoever has it can read and report this person's work."));
    else show(content, h("p", {}, issued ? `${staff} has a link, made by ${by}. A new one revokes it.` : `${staff} has no link.`));
  }
  open(`The phone of ${staff}`, {}, content, h("div", { class: "actions" }, cancel("Close"), revoke, issue));
  await step(ask(path));
}
