// Talks to the server: requests, and a stream that reconnects by itself and knows when it is stale.

import { openStream } from "./socket.js";
import { toMinutes } from "./time.js";

const SILENCE = 5000, RETRY = 1000;

export const stationPath = (station) => `api/stations/${encodeURIComponent(station)}`;

export const newId = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

export async function ask(path, body, { method = body ? "POST" : "GET", seconds = 120 } = {}) {
  const write = body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { method, ...write, signal: AbortSignal.timeout(1000 * seconds) }).catch(() => {
    throw new Error("The server does not answer.");
  });
  const answer = await response.json().catch(() => ({ error: `The server answers ${response.status}.` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return toMinutes(answer);
}

const reloadIfSignedOut = () => ask("api/stations").catch((error) => error.status === 401 && location.reload());

/**
 * Follow a stream, calling the handler of each kind of message, and `lost` while cut off. A stream does not say why it
 * has failed, so `inquire` is called to find out. Returns what closes it.
 */
export function follow(path, handlers, lost, inquire) {
  let stream, timer, last = "";
  const retryIn = (delay) => {
    clearTimeout(timer);
    timer = setTimeout(connect, delay, true);
  };
  function connect(again) {
    stream?.close();
    if (again) lost();
    stream = openStream(`${path}${path.includes("?") ? "&" : "?"}after=${last}`);
    retryIn(3 * SILENCE); // a large station's snapshot takes a while on a slow line
    stream.onerror = () => {
      stream.close();
      lost();
      retryIn(RETRY);
      (inquire || reloadIfSignedOut)();
    };
    for (const [kind, handle] of Object.entries(handlers)) {
      stream.addEventListener(kind, (message) => {
        handle(toMinutes(JSON.parse(message.data)));
        last = message.lastEventId || last;
        retryIn(SILENCE);
      });
    }
  }
  connect(false);
  return () => {
    clearTimeout(timer);
    stream.close();
  };
}
