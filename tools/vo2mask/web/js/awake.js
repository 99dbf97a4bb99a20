// Keeps the screen on. Browsers drop the lock whenever the page is hidden.

import { Turns } from "./waiting.js";

const turns = new Turns();
let wanted = false;
let lock = null;

async function apply() {
  const held = lock && !lock.released;
  if (held && !wanted) await lock.release();
  if (wanted && !held && !document.hidden) {
    lock = await navigator.wakeLock?.request("screen").catch(() => null); // a battery saver may refuse
  }
}

document.addEventListener("visibilitychange", () => turns.take(apply));

/** @param {boolean} awake */
export function keepAwake(awake) {
  if (awake === wanted) return;
  wanted = awake;
  turns.take(apply);
}
