// Serves the page from a cache that holds one whole release, so it works offline and never mixes
// two releases. Stored tests are in IndexedDB, which this leaves alone.

importScripts("release.js");

const PREFIX = `vo2mask ${registration.scope} `;
const CACHE = PREFIX + RELEASE.digest;

async function install() {
  const requests = ["./", ...RELEASE.files].map((name) => new Request(name, { cache: "reload" }));
  await (await caches.open(CACHE)).addAll(requests);
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(older.map((name) => caches.delete(name)));
  await clients.claim();
}

/** @param {Request} request */
async function respond(request) {
  return (await caches.match(request, { cacheName: CACHE, ignoreSearch: true })) ?? fetch(request);
}

addEventListener("install", (event) => event.waitUntil(install()));
addEventListener("activate", (event) => event.waitUntil(activate()));
addEventListener("fetch", (event) => event.respondWith(respond(event.request)));
addEventListener("message", () => skipWaiting());
