// Keeps what the phone hears of a running test, for the case that the mask's log never arrives.

import { resultOf } from "./guided.js";
import { msSince, results } from "./packets.js";
import { wire } from "./protocol.js";
import { findPart, savePart } from "./store.js";

/** @typedef {import("./store.js").Part} Part */

/**
 * The stored part that this info heads, or a new one. Test numbers get reused, so the moment of
 * the start identifies it.
 * @param {import("./packets.js").Info} info @param {number | null} started @returns {Promise<Part>}
 */
export async function partFor(info, started) {
  const id = `${info.mask_id}-${info.boot}-${info.timestamp_ms}`;
  const blank = { seconds: 0, best: null, open: false, log: null, flaws: [] };
  return (await findPart(id)) ?? { id, testId: id, info, started, added: Date.now(), ...blank };
}

export class Take {
  #unsaved = [];

  /** @param {Part} part */
  constructor(part) {
    this.part = part;
  }

  /** @param {import("./packets.js").Sample} sample */
  add(sample) {
    const { part } = this;
    part.seconds = Math.max(part.seconds, msSince(sample.ms, part.info.timestamp_ms) / 1000);
    if (sample.channel >= wire.GUIDE && !part.info.guided) return; // the end of an earlier test
    if (sample.channel === wire.RESULT) part.result = resultOf(sample);
    else if (sample.channel !== wire.LIVE) this.#unsaved.push(sample);
    else if (results(sample).test === part.info.test) this.#note(sample.ms, results(sample));
  }

  #note(ms, { vo2, best, flags }) {
    const { part } = this;
    part.best = best || part.best;
    if (!vo2) return;
    (part.curve ??= []).push([ms, vo2]);
    part.flags |= flags;
  }

  /** @param {boolean} open Whether the test goes on. */
  async save(open = this.part.open) {
    const samples = this.#unsaved.splice(0);
    this.part.open = open;
    try {
      await savePart(this.part, samples);
    } catch (error) {
      this.#unsaved = samples.concat(this.#unsaved);
      throw error;
    }
  }
}
