// Stands in for a mask, by replaying what the emulated firmware sent during a guided ramp test.

import { progressOf } from "./guided.js";
import { decodeAll, decodeLog } from "./packets.js";
import { wire } from "./protocol.js";
import { partFor, Take } from "./take.js";
import { sleep } from "./waiting.js";

const SPEED = 20;

const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

async function loadCapture() {
  const capture = await (await fetch("demo.json")).json();
  const { info, samples } = decodeLog(fromBase64(capture.log));
  const streams = [...decodeAll(wire.LIVE, fromBase64(capture.live)), ...decodeAll(wire.GUIDE, fromBase64(capture.guide))];
  return { info, samples: [...samples, ...streams].sort((a, b) => a.ms - b.ms) };
}

export class Demo {
  name = "Demo";
  status = "connecting";
  job = "";
  info;
  part;
  #listener;
  #stopped = false;
  #skipped = wire.STEP_SETTLE;

  /** @param {import("./mask.js").Listener} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  async run() {
    try {
      const { info, samples } = await loadCapture();
      this.info = { ...info, demo: true, replay: true, boot: Date.now() };
      const take = new Take(await partFor(this.info, Date.now()));
      this.part = take.part;
      this.status = "connected";
      await this.#replay(samples, take);
      await take.save();
      this.#listener.finished(take.part.testId);
    } catch (error) {
      this.#listener.failed(error);
    }
    this.status = "closed";
    this.#listener.changed();
  }

  /** The steps before the opening air, and any step that is skipped, pass at once. */
  async #replay(samples, take) {
    let step = 0;
    for (const sample of samples) {
      if (this.#stopped) return;
      take.add(sample);
      this.#listener.sample(sample);
      if (sample.channel === wire.GUIDE) step = progressOf(sample).step;
      if (sample.channel === wire.LIVE && step > this.#skipped) await sleep(wire.SLOW_PERIOD_MS / SPEED);
    }
  }

  /** @param {number} step */
  skip(step) {
    this.#skipped = step;
  }

  stop() {
    this.#stopped = true;
  }

  close() {
    this.stop();
  }
}
