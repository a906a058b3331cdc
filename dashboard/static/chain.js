// A flight's turnaround as a chain of its tasks: each with its window, and tied to those that it waits for.

import { svg } from "./dom.js";
import { isSelected, signsOf, taskState } from "./lanes.js";
import { endOf, now, select, startOf, taskName, tasksOf } from "./state.js";
import { clock, range, roundStep, ticks } from "./time.js";

const WIDTH = 470, NAMES = 78, ROW = 21, TOP = 18;

export function chain(job) {
  const tasks = tasksOf(job).sort((a, b) => startOf(a) - startOf(b) || endOf(a) - endOf(b));
  const anchors = ["arrival", "departure"].filter((end) => job[end] != null);
  const first = Math.min(...tasks.map((task) => Math.min(task.earliest, startOf(task)))) - 3;
  const last = Math.max(...tasks.map((task) => Math.max(task.due + task.minutes, endOf(task)))) + 3;
  const x = (minute) => NAMES + ((minute - first) * (WIDTH - NAMES)) / (last - first), y = (row) => TOP + row * ROW;
  const height = y(tasks.length), within = (minute) => first <= minute && minute <= last;
  const upright = (look, minute) => svg("line", { class: look, x1: x(minute), x2: x(minute), y1: TOP - 3, y2: height });
  const caption = (minute, level, text, look) => svg("text", { class: look, x: x(minute), y: level, "text-anchor": "middle" }, text);
  const box = (row, start, end) => ({ x: x(start), y: y(row) + 3, width: x(end) - x(start), height: ROW - 6, rx: 2 });

  const ties = tasks.flatMap((task, row) => task.after.map((id) => {
    const from = tasks.findIndex((other) => other.id === id);
    return from >= 0 && svg("path", { class: "tie", d: `M${x(endOf(tasks[from]))} ${y(from + 0.5)}H${x(startOf(task)) + 3}V${y(row) + 3}` });
  }));
  const steps = tasks.map((task, row) => {
    const look = ["step", ...taskState(task), isSelected("task", task.id) ? "selected" : ""].join(" ");
    const onclick = () => select("task", task.id);
    return svg("g", { onclick, onkeydown: ({ key }) => ["Enter", " "].includes(key) && onclick(), "data-task": task.id, role: "button", tabindex: 0 },
      svg("title", {}, `${taskName(task)} ${range(startOf(task), endOf(task))}`),
      svg("text", { x: 0, y: y(row) + 15 }, `${taskName(task).slice(0, 10)} ${signsOf(task)}`),
      svg("rect", { class: look, ...box(row, startOf(task), endOf(task)) }));
  });
  return svg("svg", { class: "chain", viewBox: `0 0 ${WIDTH} ${height + 16}`, role: "group", "aria-label": "Turnaround" },
    tasks.map((task, row) => svg("rect", { class: "window", ...box(row, task.earliest, Math.max(task.earliest, task.due + task.minutes)) })),
    ticks(first, last, roundStep((last - first) / 7)).map((minute) => [upright("grid", minute), caption(minute, 11, clock(minute), "quiet")]),
    ties, steps,
    anchors.filter((end) => within(job[end])).map((end) => [upright("anchor", job[end]), caption(job[end], height + 13, end)]),
    within(now()) && upright("now", now()));
}
