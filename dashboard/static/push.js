// @ts-check
// Lets the phone ring while its page is closed.

import { ask } from "./server.js";

/** @param {string} text in Base64 for addresses */
const bytesOf = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));

const CLOSED = "This phone cannot ring while the page is closed";

/**
 * Give the server this phone's subscription. That is done at each start, since an iPhone does not say when it changes.
 * @param {string} path of the person
 * @param {boolean} mayAsk for permission, which needs a tap
 * @returns {Promise<{trouble?: string, canBeAsked?: boolean}>}
 */
export async function subscribe(path, mayAsk) {
  if (!isSecureContext) return { trouble: `${CLOSED}, because the page is not served over HTTPS.` };
  if (!("PushManager" in window && "Notification" in window)) return { trouble: `${CLOSED}. On an iPhone, add the page to the Home Screen, and open it there.` };
  const permission = mayAsk ? await Notification.requestPermission() : Notification.permission;
  if (permission === "default") return { trouble: `${CLOSED}.`, canBeAsked: true };
  try {
    if (permission === "denied") {
      await ask(`${path}/push`, null, { method: "DELETE" });
      return { trouble: `${CLOSED}. Allow its notifications in the phone's settings.` };
    }
    const { pushManager } = await navigator.serviceWorker.ready, key = bytesOf((await ask(`${path}/push`)).key);
    const old = await pushManager.getSubscription(), oldKey = new Uint8Array(old?.options.applicationServerKey ?? new ArrayBuffer(0));
    // One that was made for the phone's last holder would ring for their work too.
    if (old && (oldKey.join() !== key.join() || localStorage.subscriber !== path)) await old.unsubscribe();
    const subscription = await pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: key });
    await ask(`${path}/push`, subscription.toJSON());
    localStorage.subscriber = path;
    return {};
  } catch (error) {
    return { trouble: `${CLOSED}: ${/** @type {Error} */ (error).message}`, canBeAsked: true };
  }
}
