// The controller's page: joins the stream, the controls and the views.

import { drawAttention, drawFigures } from "./attention.js";
import { drawDemand } from "./demand.js";
import { drawDetails } from "./details.js";
import { $, h, show } from "./dom.js";
import { drawFeed } from "./feed.js";
import { toast } from "./forms.js";
import { legend, VIEWS } from "./lanes.js";
import { chooseReport, reportAbsence, reportDelay } from "./reports.js";
import { drawSources } from "./sources.js";
import { ask, follow, stationPath } from "./server.js";
import { drawWith, isFleet, now, plan, redraw, select, takeSnapshot, takeUpdate, term, view } from "./state.js";
import { clock, date, toIso, useZone, zoneName } from "./time.js";
import { drawTimeline, zoomBy } from "./timeline.js";
import { drawTurns } from "./turns.js";
import { undo } from "./undo.js";

let close, zone, drawnKey, lostAt = null, isDragging = false;

function change(values) {
  Object.assign(view, values);
  redraw();
}

function watch(station) {
  close?.();
  document.title = `${station} · Offblock`;
  Object.assign(view, { selected: null, filter: "", follow: true });
  $("plan-csv").href = `${stationPath(station)}/plan.csv`;
  $("handover").href = `handover?${new URLSearchParams({ station })}`;
  $("account").href = `report?${new URLSearchParams({ station })}`;
  $("events-csv").href = `${stationPath(station)}/events.csv`;
  let isShown = false;
  // A status ends each burst of messages, so the page is never drawn from half of one.
  const status = (latest) => {
    if (!isShown) history.replaceState(null, "", `?${new URLSearchParams({ station: (localStorage.station = station) })}`);
    [plan.status, lostAt, isShown] = [latest, null, true];
    redraw();
  };
  close = follow(`${stationPath(station)}/stream?notices=false`, { snapshot: takeSnapshot, update: takeUpdate, status }, lost);
}

function lost() {
  lostAt ??= Date.now();
  redraw();
}

function drawStatus() {
  const { stale, replay, read_only: readOnly, user } = plan.status;
  Object.assign($("user"), { hidden: !plan.status.can_sign_out, title: `Signed in as ${user.name}` });
  $("undo").disabled = !plan.summary?.last_decision;
  const problem = lostAt ? `No contact with the server for ${Math.round((Date.now() - lostAt) / 1000)} s. Trying again.` : stale;
  const age = plan.summary ? ` What you see is revision ${plan.summary.revision} of ${clock(plan.summary.at)}, and may be out of date.` : "";
  const notice = problem ? problem + age : plan.summary?.fallback ? "The search failed, so this plan is only the simplest legal repair." : "";
  Object.assign($("stale"), { hidden: !notice, textContent: notice });
  document.body.classList.toggle("is-stale", Boolean(problem));
  document.body.classList.toggle("read-only", readOnly);
  $("setup").hidden = !plan.status.can_set_up;
  drawSources(plan.status.sources ?? []);
  $("link").textContent = problem ? "✕ Stale" : `● ${replay ? "Replay" : "Live"} · revision ${plan.summary?.revision ?? "–"}${readOnly ? " · read-only" : ""}`;
}

function drawReplay({ playing, speed, start, end, time, planned }) {
  $("play").textContent = playing ? "Pause" : "Play";
  if (![...$("speed").options].some((option) => Number(option.value) === speed)) $("speed").add(new Option(`${speed}×`, speed));
  if (document.activeElement !== $("speed")) $("speed").value = speed;
  Object.assign($("slider"), { min: start, max: end });
  if (!isDragging) $("slider").value = time;
  $("replay-start").textContent = clock(start);
  $("replay-end").textContent = clock(end);
  const progress = time > planned ? `planning, now at ${clock(planned)}…` : planned < end ? `planned to ${clock(planned)}` : "";
  $("planned").textContent = isDragging ? `go to ${clock(Number($("slider").value))}` : progress;
}

function options(element, pairs, value) {
  show(element, pairs.map(([option, text]) => h("option", { value: option }, text)));
  if (element.value !== value) element.value = value;
}

function draw() {
  const wanted = view.utc ? "UTC" : plan.timezone;
  if (zone !== wanted) useZone((zone = wanted));
  drawStatus();
  if (!plan.summary || now() == null) return;
  $("replay").hidden = !plan.status.replay;
  if (plan.status.replay) drawReplay(plan.status.replay);
  options($("station"), plan.status.stations.map((name) => [name, name]), plan.station);

  const selected = view.selected?.kind === "resource" && plan.resources.get(view.selected.id);
  const home = selected ? Object.keys(VIEWS).find((tab) => VIEWS[tab].kind === selected.kind) : view.selected?.kind === "job" && "Flights";
  if (view.reveal && home && home !== view.tab && !(view.tab === "Turns" && home === "Flights")) Object.assign(view, { tab: home, filter: "" });
  const key = JSON.stringify([plan.version, now(), view, plan.status.exceptions, plan.status.unreachable, $("rejected-only").checked]);
  if (key !== drawnKey) drawPanels();
  drawnKey = key;
  if (view.tab in VIEWS) drawTimeline();
  $("follow").setAttribute("aria-pressed", view.follow);
}

function drawPanels() {
  const isTimeline = view.tab in VIEWS;
  $("clock").textContent = clock(now());
  $("date").textContent = `${date(now())} · ${zoneName(now())}`;
  show($("views"), (isFleet() ? ["Vehicles", "Staff", "Flights"] : ["Turns", ...Object.keys(VIEWS), "Demand"]).map((tab) =>
    h("button", { role: "tab", "aria-selected": String(tab === view.tab), onclick: () => change({ tab, filter: "", reveal: false }) }, term(tab))));
  show($("legend"), legend().map(([look, sign, text]) => h("li", {}, h("span", { class: `bar ${look}` }, sign), term(text))));
  for (const id of ["timeline", "legend", "filter", "zoom-in", "zoom-out", "follow"]) $(id).hidden = !isTimeline;
  $("whole-day").parentElement.hidden = !isTimeline;
  $("demand").hidden = view.tab !== "Demand";
  $("turns").hidden = view.tab !== "Turns";
  if (isTimeline) options($("filter"), VIEWS[view.tab].filters(), view.filter);
  else (view.tab === "Turns" ? drawTurns : drawDemand)();
  drawFigures();
  drawAttention();
  setTimeout(drawFeed, 50, zone); // after the frame, since it is the least urgent part
  drawDetails();
}

const control = (controls) => ask("api/replay", controls).catch((error) => toast(error.message));

function wire() {
  $("station").onchange = ({ target }) => watch(target.value);
  $("search").oninput = ({ target }) => change({ search: target.value.trim().toLowerCase() });
  $("filter").onchange = ({ target }) => change({ filter: target.value });
  $("whole-day").onchange = ({ target }) => change({ wholeDay: target.checked });
  $("rejected-only").onchange = redraw;
  $("utc").checked = view.utc = localStorage.utc === "true";
  $("utc").onchange = ({ target }) => change({ utc: (localStorage.utc = target.checked) });
  $("zoom-in").onclick = () => zoomBy(1.5);
  $("zoom-out").onclick = () => zoomBy(1 / 1.5);
  $("follow").onclick = () => change({ follow: !view.follow });
  $("report-delay").onclick = () => reportDelay();
  $("report-absence").onclick = () => reportAbsence();
  $("report").onclick = () => chooseReport();
  $("undo").onclick = undo;
  $("user").onclick = () => ask("login", null, { method: "DELETE" }).then(() => location.reload(), (error) => toast(error.message));
  $("play").onclick = () => control({ playing: !plan.status.replay.playing });
  $("speed").onchange = ({ target }) => control({ speed: Number(target.value) });
  $("slider").oninput = () => {
    isDragging = true;
    redraw();
  };
  $("slider").onchange = ({ target }) => control({ time: toIso(Number(target.value)) }).then(() => (isDragging = false));

  const root = document.documentElement.dataset;
  root.theme = localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  $("theme").onclick = () => (localStorage.theme = root.theme = root.theme === "dark" ? "light" : "dark");
  document.onkeydown = (event) => {
    if ($("dialog").open || event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
    const shortcut = !plan.status.read_only && document.querySelector(`[aria-keyshortcuts="${CSS.escape(event.key)}"]`);
    if (shortcut) shortcut.click();
    if (event.key === "Escape") select(null);
    if (event.key === "/") {
      event.preventDefault();
      $("search").focus();
    }
  };
}

async function start(expected) {
  const asked = new URLSearchParams(location.search).get("station");
  // The station is most likely the one that was last shown, so its stream need not wait for the list.
  if (expected) watch(expected);
  try {
    const status = await ask("api/stations"), { stations } = status;
    if (stations.includes(expected)) return;
    if (stations.includes(asked) || (stations.length && !status.stale)) return watch(stations.includes(asked) ? asked : stations[0]);
    if (stations.length && !asked) return watch(stations[0]);
    if (!stations.length && !asked && !status.stale && status.can_set_up) return location.replace("setup");
    [plan.status, lostAt] = [{ ...plan.status, ...status, stale: status.stale ?? "No station has a plan yet. Send a scenario with offblock feed." }, null];
    redraw();
  } catch {
    lost();
  }
  close?.();
  setTimeout(start, 1000);
}

drawWith(draw);
start(new URLSearchParams(location.search).get("station") ?? localStorage.station);
wire();
