// Installs the service worker. A new release waits until the user takes it, or closes the page.

/** @param {(update: () => void) => void} offer Called when a new release is ready. */
export async function watchForUpdates(offer) {
  const workers = navigator.serviceWorker;
  const registration = await workers?.register("sw.js", { updateViaCache: "none" }).catch(() => null);
  if (!registration) return; // the page still works, but only online
  const update = () => {
    if (!registration.waiting) return location.reload();
    workers.addEventListener("controllerchange", () => location.reload());
    registration.waiting.postMessage("take over");
  };
  const check = () => registration.waiting && workers.controller && offer(update);
  const watch = () => registration.installing?.addEventListener("statechange", check);
  registration.addEventListener("updatefound", watch);
  watch();
  check();
  registration.update().catch(() => {}); // offline
}
