// Hands a test's zip to the user. On an iPhone a download does nothing, so it goes to the share sheet.

import { make, UserError } from "./dom.js";
import { filesOf, nameOf } from "./folder.js";
import { zip } from "./zip.js";

const onIphone = () => /iPhone|iPad|Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1;

/** The share sheet opens only just after a tap, which a slow zip may outlast. */
let ready = null;

function download(file) {
  const href = URL.createObjectURL(file);
  make("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function share(file) {
  if (!navigator.canShare?.({ files: [file] })) {
    download(file);
    throw new UserError("This browser cannot share files. If nothing was saved, fetch the test with “vo2mask sync”.");
  }
  try {
    await navigator.share({ files: [file] });
  } catch (error) {
    if (error.name === "AbortError") return;
    ready = file;
    throw new UserError("The share sheet did not open. Press Save .zip again.");
  }
}

/** @param {import("./store.js").Part[]} test */
export async function save(test) {
  const name = `${nameOf(test)}.zip`;
  const file = ready?.name === name ? ready : new File([zip(await filesOf(test))], name, { type: "application/zip" });
  ready = null;
  return onIphone() ? share(file) : download(file);
}
