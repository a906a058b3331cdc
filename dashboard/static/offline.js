// The phone's service worker. It keeps the page's own files, so that the page opens with no signal. Data never pass it.
// It also shows pushes, all of them, since an iPhone takes the permission away for one that is not shown.

const CACHE = "offblock-phone", PATIENCE = 3000;
const FILES = ["phone", ..."theme.css phone.css icon.svg icon.png phone.js taps.js work.js news.js names.js push.js sound.js dom.js server.js socket.js time.js".split(" ").map((name) => `static/${name}`)];
const kept = new Set(FILES.map((file) => new URL(file, location).pathname));

async function newest(request, path) {
  const cache = await caches.open(CACHE);
  // The body is read within the same time, since a line may stall after the headers.
  const response = await fetch(request.url, { signal: AbortSignal.timeout(PATIENCE) }).then(async (own) => new Response(await own.blob(), own)).catch(() => null);
  if (response?.ok) await cache.put(path, response.clone());
  return response?.ok ? response : (await cache.match(path)) ?? response ?? Response.error();
}

addEventListener("install", (event) => event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)).then(skipWaiting)));
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (kept.has(pathname)) event.respondWith(newest(event.request, pathname));
});
addEventListener("push", (event) => {
  const { title, body, repeats } = event.data?.json() ?? { title: "Offblock", body: "Open your work." };
  const manner = { tag: "offblock", renotify: true, requireInteraction: repeats, vibrate: [400, 150, 400, 150, 400] };
  event.waitUntil(registration.showNotification(title, { body, icon: "static/icon.png", ...manner }));
});
addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(clients.matchAll({ type: "window" }).then(([page]) => (page ? page.focus() : clients.openWindow("phone"))));
});
