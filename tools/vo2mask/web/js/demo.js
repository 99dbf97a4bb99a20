// Stands in for a mask, by replaying what the emulated firmware sent during a ramp test.

import { decodeAll, decodeLog, results } from "./packets.js";
import { wire } from "./protocol.js";
import { partFor, Take } from "./take.js";
import { sleep } from "./waiting.js";

const SPEED = 10;

const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

async function loadCapture() {
  const capture = await (await fetch("demo.json")).json();
  const { info, samples } = decodeLog(fromBase64(capture.log));
  const streams = [...decodeAll(wire.LIVE, fromBase64(capture.live)), ...decodeAll(wire.GUIDE, fromBase64(capture.guide ?? ""))];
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
      this.#listener.finished();
    } catch (error) {
      this.#listener.failed(error);
    }
    this.status = "closed";
    this.#listener.changed();
  }

  /** The room air before the first result passes at once. */
  async #replay(samples, take) {
    let breathing = false;
    for (const sample of samples) {
      if (this.#stopped) return;
      take.add(sample);
      this.#listener.sample(sample);
      if (sample.channel !== wire.LIVE) continue;
      breathing ||= results(sample).vo2 > 0;
      if (breathing) await sleep(wire.SLOW_PERIOD_MS / SPEED);
    }
  }

  stop() {
    this.#stopped = true;
  }

  close() {
    this.stop();
  }
}
