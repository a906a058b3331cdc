// @ts-check
// The outlook's page: it asks for one, shows how far that has come, and applies a proposal.

const form = /** @type {HTMLFormElement} */ (document.getElementById("ask"));
const bar = /** @type {HTMLProgressElement} */ (document.getElementById("progress"));
const said = /** @type {HTMLElement} */ (document.getElementById("said"));
const station = `api/stations/${encodeURIComponent(form.dataset.station ?? "")}`;

/**
 * @param {string} path
 * @param {object} [body]
 */
async function ask(path, body) {
  const sent = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`${station}/${path}`, body ? sent : {});
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** @param {unknown} error */
function complain(error) {
  bar.hidden = true;
  said.textContent = `That did not work: ${error instanceof Error ? error.message : error}`;
}

/** @param {{running: boolean, steps: number, done: number, error: string | null}} state */
async function watch(state) {
  if (!state.running) return;
  said.textContent = "Playing the day. This takes a minute or two.";
  while (state.running) {
    Object.assign(bar, { hidden: false, max: state.steps, value: state.done });
    await new Promise((resolve) => setTimeout(resolve, 1000));
    state = await ask("outlook");
  }
  if (state.error) throw new Error(state.error);
  location.reload();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const given = new FormData(form);
  const question = { date: given.get("date"), storm: given.has("storm"), absent: given.has("absent") ? Number(given.get("absent")) : null };
  ask("outlook", question).then(watch).catch(complain);
});

for (const button of document.querySelectorAll("button")) {
  const { id, events } = button.dataset;
  if (!events) continue;
  button.addEventListener("click", () => {
    // With ids of their own, the page knows later that they are applied, and a second tap changes nothing.
    const named = JSON.parse(events).map((/** @type {object} */ own, /** @type {number} */ n) => ({ ...own, id: `${id}~${n}` }));
    ask("events", { decision: id, events: named }).then(() => {
      said.textContent = "It is applied, and the desk shows whom to tell.";
      button.replaceWith("Applied");
    }).catch(complain);
  });
}

ask("outlook").then(watch).catch(complain);
