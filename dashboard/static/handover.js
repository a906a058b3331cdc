// What one duty manager tells the next, on a page that prints.

import { $, h, number, plural, show, table } from "./dom.js";
import { heading, isOwedAnyway, message, remarks } from "./owed.js";
import { ask, stationPath } from "./server.js";
import { describe, EXCEPTIONS, facts, nameOf, plan, spoken, takeSnapshot, taskLabel, term, turnName } from "./state.js";
import { clock, date, range, useZone, zoneName } from "./time.js";

/** The calls whose time has passed are printed one by one up to this number. */
const MOST_PAST = 30;

/** A table's head is printed again on each page. */
function section(title, headings, rows) {
  const content = rows.length ? table(headings, rows) : h("p", {}, "None.");
  if (rows.length) content.createTHead().append(content.rows[0]);
  return h("section", { "aria-label": title }, h("h2", {}, title), content);
}
const at = (minute) => (date(minute) === date(plan.status.now) ? clock(minute) : `${date(minute)} ${clock(minute)}`);

function calls({ open, coming, now }) {
  const row = (entry) => [at(entry.since), heading(entry), entry.shifts.map(nameOf).join(", "),
    [entry.task && `${taskLabel(entry.task)}.`, message(entry).replace(/[^?.]$/, "$&."), ...remarks(entry)].filter(Boolean).join(" ")];
  const owed = open.exceptions.filter((entry) => entry.obligations), past = owed.filter((entry) => entry.end <= now && entry.kind === "not_acknowledged").slice(MOST_PAST);
  const later = coming.map((own) => ({ ...own, since: own.due, shifts: [own.shift] }));
  return [section("Calls still to make", ["Due", "Kind", "Who", "What"], [...owed.filter((entry) => !past.includes(entry)), ...later].map(row)),
    past.length > 0 && h("p", {}, `Nobody has answered ${plural(past.length, "earlier message")} either, whose time has passed. The desk lists them.`)];
}

function openItems({ open: { uncovered, conflicts, warnings, proposals, exceptions, closures }, pinned }) {
  const people = (entry) => (entry.shifts ?? [entry.staff]).filter(Boolean).map(nameOf).join(", ");
  const due = ({ task }) => plan.tasks.get(task)?.due ?? plan.status.now;
  const pin = ({ pin: own, forbidden }) => [own?.resources.length && `with ${own.resources.map(nameOf).join(", ")}`, own?.start && `at ${clock(own.start)}`,
    forbidden.length && `not for ${forbidden.map(nameOf).join(", ")}`].filter(Boolean).join(", ");
  return [
    ...closures.map(({ start, end, airport }) => ["Closed", `${airport ?? "The ramp"}, ${end ? range(start, end) : `from ${at(start)}`}`]),
    ...uncovered.toSorted((a, b) => due(a) - due(b)).map((u) => ["Uncovered", `${at(due(u))} ${taskLabel(u.task)}: ${spoken(u.reason)}.`]),
    ...exceptions.filter((e) => !e.obligations).map((e) => [EXCEPTIONS[e.kind],
      [e.problem, e.task && taskLabel(e.task), e.vehicle && nameOf(e.vehicle), people(e), `since ${at(e.since)}`, e.remark && spoken(e.remark)].filter(Boolean).join(" · ")]),
    ...conflicts.map((c) => ["Pin not held", `${taskLabel(c.task)}: ${spoken(c.reason)}`]),
    ...warnings.filter((warning) => !isOwedAnyway(warning)).map(({ text }) => ["Warning", spoken(text)]),
    ...proposals.map(({ text, saving, price }) => ["Proposal", `${spoken(text)}; ${price == null ? `saves ${number(saving)}` : `costs ${number(Math.max(price, 0))}`}`]),
    ...pinned.map((task) => ["Pinned", `${taskLabel(task.id)}: ${pin(task)}`]),
  ];
}

const held = (job) => [at(job.departure ?? job.arrival), turnName(job.id), job.location, job.ready == null ? "not ready" : `+${job.delay} min`,
  `${job.held_by === job.id ? "" : `${taskLabel(job.held_by)}: `}${spoken(job.reason)}`];

const overtime = ({ id, end, back, expected_back: expected }) =>
  [nameOf(id), at(end), back > end ? `${at(back)}, ${back - end} min over` : "–", expected > back ? `${at(expected)}, ${expected - end} min over` : "–"];

/** The feeds' news of a flight is given once, as it stands. A decision is one line, and says so if it has been undone. */
function happenings({ happened: entries, known_since: knownSince }) {
  const isEstimate = ({ event }) => ["flight_delayed", "flight_updated"].includes(event.type) && !event.made_by && !event.stand;
  const flights = new Set(entries.filter(isEstimate).map(({ event }) => event.flight));
  const isRoutine = ({ event }) => !event.made_by && /blocks$|^leg_reported|^legs_planned|^flights_ready/.test(event.type ?? "blocks");
  const said = ({ event, proposed }) => [describe(event), facts(event), proposed && spoken(proposed)].filter(Boolean).join(" · ");
  const decided = new Set(entries.map(({ decision }) => decision));
  const listed = entries.filter((entry) => !isEstimate(entry) && !isRoutine(entry) && !(entry.undoes && decided.has(entry.undoes)));
  const rows = [...Map.groupBy(listed, (entry) => entry.decision ?? entry.undoes ?? entry).values()].map((parts) => {
    const [{ at: time, event, decision, undoes }] = parts, undone = decision && entries.find((other) => other.undoes === decision);
    return [at(time), [undoes && "Undo: ", parts.map(said).join("; "), event.remark && ` “${event.remark}”`,
      undone && h("b", {}, ` Undone at ${at(undone.at)} by ${undone.event.made_by}.`)], event.made_by ?? "feed"];
  });
  return [section("What happened", ["Time", "What", "By"], rows),
    flights.size > 0 && h("p", {}, `The feeds also gave new estimates for ${plural(flights.size, "flight")}.`),
    knownSince && h("p", { class: "bad" }, `This dashboard knows only what has happened since ${at(knownSince)}.`)];
}

async function draw() {
  const station = new URLSearchParams(location.search).get("station") ?? (await ask("api/stations")).stations[0];
  const [snapshot, report] = await Promise.all([ask(`${stationPath(station)}?notices=false`), ask(`${stationPath(station)}/handover?hours=${$("hours").value}`)]);
  takeSnapshot(snapshot);
  useZone(report.timezone);
  const { now, since, figures } = report, flightHeadings = ["Due", "Flight", "Where", "Held", "By"];
  plan.status = { ...snapshot.status, now };
  document.title = $("title").textContent = `Handover at ${station}, ${date(now)} ${clock(now)}`;
  show($("report"),
    h("p", {}, `From ${date(since)} ${clock(since)}. Times are ${zoneName(now)}. As planned now, ${number(figures.flights_held)} of the ${plural(figures.flights, "flight")} in the plan are held.`),
    snapshot.status.stale && h("p", { class: "bad" }, `${snapshot.status.stale} This may be out of date.`),
    calls(report),
    section("What is open", ["Kind", "What"], openItems(report)),
    section("Flights at risk", flightHeadings, report.open.held.map(held)),
    section(`On ${term("overtime")}`, ["Who", "Rostered until", "Back from told work", "With drafts"], report.overtime.map(overtime)),
    section("Called in", ["Who", term("Standby"), "Called"], report.called.map(({ id, start, end, call_at: time }) => [nameOf(id), range(start, end), time ? at(time) : "–"])),
    section("Absent or out of service", ["Who", "From", "Until"], report.away.map(({ id, start, end }) => [nameOf(id), at(start), end ? at(end) : "further notice"])),
    section("Flights that were held", flightHeadings, report.delayed.map(held)),
    happenings(report));
}

const load = () => draw().catch((error) => show($("report"), h("p", { class: "problem", role: "alert" }, error.message)));
$("hours").onchange = load;
$("print").onclick = () => print();
load();
