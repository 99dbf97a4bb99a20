// A chosen mask: stays connected to it, and does what the user asks, one job at a time.

import { differences, wearerOf } from "./athletes.js";
import { LinkLost } from "./bluetooth.js";
import { Client, Refused } from "./client.js";
import { Fetcher } from "./fetcher.js";
import { results } from "./packets.js";
import { wire } from "./protocol.js";
import { Booking, Recorder } from "./recorder.js";
import { Bell, sleep, Turns } from "./waiting.js";

/**
 * What the page hears from a mask, or from the demo.
 * @typedef {object} Listener
 * @property {(sample: import("./packets.js").Sample) => void} sample
 * @property {() => void} changed
 * @property {(testId: string) => void} finished A test has ended and is stored.
 * @property {(error: Error) => void} failed
 */

const KEEP_ALIVE_MS = 3000;
const RETRY_MS = 1000;

export class Mask {
  /** @type {"connecting" | "connected" | "reconnecting" | "closed"} */
  status = "connecting";
  job = ""; // what it is busy with, in words
  /** @type {number | null} */
  progress = null;
  asking = false; // for a press on the mask
  /** @type {import("./client.js").Entry[] | null} */
  entries = null;
  /** @type {import("./packets.js").Sample[]} Read with the entries. */
  results = [];
  /** @type {Record<string, any> | null} */
  settings = null;
  #device;
  #listener;
  #client;
  #fetcher;
  #recorder;
  #booking = new Booking();
  #turns = new Turns();
  #lost = new Bell();

  /** @param {BluetoothDevice} device @param {Listener} listener */
  constructor(device, listener) {
    this.#device = device;
    this.#listener = listener;
    this.name = device.name ?? "Mask";
  }

  get info() {
    return this.#fetcher?.info;
  }

  /** The running test. */
  get part() {
    return this.#recorder?.take?.part;
  }

  #set(changes) {
    if (this.status !== "closed") Object.assign(this, changes);
    this.#listener.changed();
  }

  /** Until `close`, or until the first connection fails. */
  async run() {
    while (this.status !== "closed") {
      try {
        await this.#connect();
        await this.#stay();
      } catch (error) {
        if (this.status === "connecting") this.#listener.failed(error);
      }
      this.#client.close();
      this.#set({ status: this.status === "connecting" ? "closed" : "reconnecting", entries: null });
      await this.#turns.take(() => this.#keep());
      await sleep(RETRY_MS);
    }
  }

  close() {
    this.#set({ status: "closed" });
    this.#client.close();
  }

  async #connect() {
    const client = (this.#client = new Client(this.#device, {
      sample: (sample) => this.#hear(sample),
      asking: (asking) => this.#set({ asking }),
      lost: () => this.#lost.ring(),
    }));
    await client.open();
    const fetcher = new Fetcher(client, (progress) => this.#set({ progress }));
    await fetcher.refresh();
    this.#fetcher = fetcher;
    this.#recorder = new Recorder(client, fetcher, this.#booking);
    this.#set({ status: "connected" });
  }

  async #stay() {
    while ((await this.#client.command(wire.HELLO)) === this.#client.boot) {
      await this.#keep();
      await this.#lost.wait(KEEP_ALIVE_MS);
    }
  }

  async #keep() {
    await this.#recorder?.take?.save().catch(this.#listener.failed);
  }

  #hear(sample) {
    if (this.status !== "connected") return;
    const recorder = this.#recorder;
    recorder.take?.add(sample);
    if (sample.channel === wire.LIVE) {
      recorder.note(results(sample));
      if (recorder.behind && !this.job) this.#do("Catching up with the mask", () => recorder.catchUp());
    }
    this.#listener.sample(sample);
  }

  /** `work` returns the id of a test that it has finished. */
  #do(job, work) {
    return this.#turns.take(async () => {
      this.#set({ job });
      try {
        const testId = await work();
        if (testId) this.#listener.finished(testId);
      } catch (error) {
        if (error instanceof LinkLost) this.#client.close();
        if (this.status !== "closed") this.#listener.failed(error);
      }
      this.#set({ job: "", progress: null });
    });
  }

  /** The mask gets the athlete's mass, age and sex, and never the name: its link is open. */
  #startFor(athlete, start) {
    this.entries = null;
    return this.#do("Starting", async () => {
      if (athlete) {
        await this.#fetcher.refresh();
        const patch = differences(wearerOf(athlete), this.info);
        if (Object.keys(patch).length) await this.#change(patch);
      }
      this.#booking.make(athlete);
      await start().catch((error) => {
        if (error instanceof Refused) this.#booking.make(undefined);
        throw error;
      });
    });
  }

  /** @param {import("./store.js").Athlete} [athlete] */
  start(athlete) {
    return this.#startFor(athlete, () => this.#recorder.start());
  }

  /** @param {import("./store.js").Athlete | undefined} athlete @param {Parameters<Recorder["startGuided"]>} how */
  startGuided(athlete, ...how) {
    return this.#startFor(athlete, () => this.#recorder.startGuided(...how));
  }

  /** @param {number} step */
  skip(step) {
    return this.#do("Going on", () => this.#recorder.skip(step));
  }

  stop() {
    return this.#do("Stopping, and fetching the mask's log", () => this.#recorder.stop());
  }

  readSettings() {
    return this.#do("Reading the settings", async () => {
      this.settings = await this.#client.settings();
    });
  }

  /** @param {Record<string, any>} patch */
  changeSettings(patch) {
    return this.#do("Saving the settings", async () => {
      await this.#change(patch);
      if ("strap" in patch || "trainer" in patch) await this.#client.command(wire.RESTART);
    });
  }

  async #change(patch) {
    if (Object.keys(patch).length) await this.#client.changeSettings(patch);
    this.settings &&= { ...this.settings, ...patch };
    if (this.part) this.part.info = { ...this.part.info, ...patch };
    await this.#fetcher.refresh();
  }

  list() {
    return this.#do("Reading the mask's list", async () => {
      const entries = await this.#client.listing();
      this.results = await this.#client.results();
      this.entries = entries;
    });
  }

  /** @param {import("./client.js").Entry[]} entries */
  fetch(entries) {
    return this.#do("Fetching", async () => {
      for (const entry of entries) {
        this.#set({ job: `Fetching test ${entry.number}` });
        await this.#fetcher.fetch(entry);
      }
    });
  }
}
