// What one person has to do and to know, from their sheet and from their own taps that it does not show yet.

/** The minutes for which a job stays on top after its planned end, while its end is not reported: if started, and if not. */
const STARTED = 60, NOT_STARTED = 15;
/** The minutes ahead for which a closure is shown. */
const AHEAD = 180;
/** The milliseconds for which an answered tap stands in for the plan that will show it. */
const UNDER_WAY = 15000;

/** The terms that they last accepted. Only the phone knows of those that had changed by the time that its tap arrived. */
function acceptedOf(news, taps) {
  const last = taps.findLast(({ body }) => body.action === "acknowledge" && body.task === news.task);
  if (!last || ![undefined, "outdated"].includes(last.outcome)) return news.accepted;
  return { start: Date.parse(last.body.start) / 60000, location: last.body.location, vehicle: last.body.vehicle };
}

export function workOf(sheet, taps, now) {
  const live = taps.filter(({ outcome, answered }) => !outcome || (outcome !== "refused" && Date.now() - answered < UNDER_WAY));
  const counted = live.filter(({ outcome }) => !["referred", "outdated"].includes(outcome));
  const tapped = (action, task) => counted.find(({ body }) => body.action === action && body.task === task);
  const owed = (sheet.obligations ?? []).filter(({ id }) => !counted.some(({ body }) => body.obligations?.includes(id)));
  const due = (...kinds) => owed.filter((own) => kinds.includes(own.kind) && own.due <= now);
  const ill = tapped("ill", undefined), away = ill ? { start: ill.minute } : sheet.shifts.flatMap((shift) => shift.away).find(({ start, end }) => start <= now && now < (end ?? Infinity));
  const tasks = new Map(sheet.tasks.map((task) => [task.id, task]));
  const shifts = sheet.shifts.filter((shift) => Math.max(shift.end, shift.back ?? 0) + STARTED > now);
  const notices = new Map(sheet.shifts.flatMap((shift) => shift.notices).map((notice) => [notice.task, notice]));

  const jobs = (ill ? [] : shifts).flatMap((shift) => shift.route.map((stop) => {
    const task = tasks.get(stop.task), notice = notices.get(task.id), started = tapped("start", task.id);
    const given = task.told_start ?? task.start;
    const isStarted = Boolean(task.reported || started), news = !started && owed.find((own) => own.kind === "job" && own.task === task.id);
    return {
      task, shift, notice, isStarted, given, news, accepted: news && acceptedOf(news, taps),
      start: task.reported || !started ? given : started.minute,
      end: task.reported || !started ? task.end : started.minute + task.minutes,
      leave: given - stop.travel - stop.early,
      isFinished: task.report === "finished" || Boolean(tapped("finish", task.id)),
    };
  }));
  // The plan presumes that work ends on time. Only someone who uses the phone for a job is asked to end it.
  const isOpen = (job, index) => {
    if (job.isFinished) return false;
    const hasGoneOn = jobs.slice(index + 1).some((later) => later.isStarted || later.isFinished || (!job.isStarted && later.leave <= now));
    const grace = sheet.kind === "fleet" || hasGoneOn ? 0 : job.isStarted ? STARTED : job.notice && !job.news ? NOT_STARTED : 0;
    return job.end + grace > now;
  };
  const open = jobs.filter(isOpen), current = open.findLast((job) => job.isStarted) ?? open[0];

  const breaks = shifts.flatMap((shift) => shift.breaks).filter(({ end }) => end > now);
  return {
    current, away, alarms: [...due("closure"), ...(ill ? [] : due("recall"))], questions: due("call_in", "overtime"),
    missed: ill ? [] : due("job").filter(({ task }) => !open.some((job) => job.task.id === task) && !tapped("start", task) && !tapped("finish", task)),
    rings: due("job", "recall", "call_in", "overtime").map(({ id }) => id),
    duties: sheet.shifts.flatMap((shift) => shift.duties ?? []).filter(({ rested }) => rested > now),
    shifts: shifts.filter((shift) => Math.max(shift.end, shift.back ?? 0) > now),
    later: [...open.filter((job) => job !== current), ...breaks].sort((a, b) => a.start - b.start),
    closures: sheet.closures.filter(({ start, end }) => end > now && start < now + AHEAD),
  };
}
