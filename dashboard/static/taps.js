// A phone's taps. Each is stored before it is sent, and sent again under the same id until the server has answered it.

import { ask, newId } from "./server.js";

const RETRY = 2000, KEPT = 30;
/** The server has not judged the tap, so it is tried again. */
const isPassing = ({ status }) => !status || status >= 500 || [401, 403, 404, 408, 429].includes(status);

export class Taps {
  /** `changed` is called whenever a tap is added or answered. */
  constructor(path, changed) {
    Object.assign(this, { path, changed, key: `taps ${path}`, isSending: false });
  }

  keepSending() {
    setInterval(() => this.send(), RETRY);
    addEventListener("online", () => this.send());
    this.send();
  }

  /** Oldest first. One that has been answered has its `outcome` and `text`. They are read anew, as another tab may add some. */
  get all() {
    return JSON.parse(localStorage[this.key] ?? "[]");
  }

  get waiting() {
    return this.all.filter(({ outcome }) => !outcome);
  }

  #store(taps) {
    localStorage[this.key] = JSON.stringify(taps.filter(({ outcome }, index) => !outcome || index >= taps.length - KEPT));
    this.changed();
  }

  /** `label` says what it is about, and `minute` when it was made. */
  add(body, label, minute) {
    this.#store([...this.all, { body: { id: newId(), ...body }, label, minute }]);
    this.send();
  }

  /** Give up those that wait, since they can no longer be sent as their maker's. Returns them. */
  handOver() {
    const { waiting } = this, given = { outcome: "referred", text: "Passed on to the desk.", answered: Date.now() };
    this.#store(this.all.map((tap) => (tap.outcome ? tap : { ...tap, ...given })));
    return waiting;
  }

  async send() {
    if (this.isSending) return;
    this.isSending = true;
    for (let tap; (tap = this.waiting[0]); ) {
      const answer = await ask(`${this.path}/taps`, tap.body, { seconds: 12 })
        .catch((error) => !isPassing(error) && { outcome: "refused", text: error.message });
      if (!answer) break;
      this.#store(this.all.map((other) => (other.body.id === tap.body.id ? { ...other, ...answer, answered: Date.now() } : other)));
    }
    this.isSending = false;
  }
}
