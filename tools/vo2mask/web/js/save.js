// Hands a file to the user. On an iPhone a download does nothing, so it goes to the share sheet.

import { make, UserError } from "./dom.js";
import { nameOf, zipOf } from "./folder.js";

const onIphone = () => /iPhone|iPad|Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1;

/** The share sheet opens only just after a tap, which a slow zip may outlast. */
let ready = null;

function download(file) {
  const href = URL.createObjectURL(file);
  make("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {File} file @param {string} button The one that was pressed. */
export async function share(file, button) {
  if (!navigator.canShare?.({ files: [file] })) {
    download(file);
    throw new UserError("This browser cannot share files. If nothing was saved, fetch the test with “vo2mask sync”.");
  }
  try {
    await navigator.share({ files: [file] });
  } catch (error) {
    if (error.name === "AbortError") return;
    ready = file;
    throw new UserError(`The share sheet did not open. Press ${button} again.`);
  }
}

/** @param {File} file @param {string} button The one that was pressed. */
export const handOver = async (file, button) => (onIphone() ? share(file, button) : download(file));

/** @param {import("./store.js").Test} test */
export async function save(test) {
  const file = ready?.name === `${nameOf(test)}.zip` ? ready : await zipOf(test);
  ready = null;
  return handOver(file, "Save .zip");
}
