// Brings the logs of one connected mask into the phone's store.

import { crc32 } from "./crc.js";
import { resultOf } from "./guided.js";
import { decodeLog, msSince } from "./packets.js";
import { wire } from "./protocol.js";
import { savePart } from "./store.js";
import { partFor } from "./take.js";

function flaws(log) {
  return [
    log.damagedBytes && `${log.damagedBytes} bytes of the log are damaged; the rest is kept.`,
    !log.info && "The log lost its settings, so the mask's later ones are used.",
    !log.closed && "The log ended without warning, so its last seconds may be missing.",
  ].filter(Boolean);
}

export class Fetcher {
  #client;
  #progress;
  #asked = 0;
  /** @type {import("./packets.js").Info} */
  info;

  /** @param {import("./client.js").Client} client @param {(share: number) => void} progress */
  constructor(client, progress) {
    this.#client = client;
    this.#progress = progress;
  }

  async refresh() {
    this.#asked = Date.now();
    this.info = await this.#client.info();
  }

  /** The mask has no calendar, so only a test from its present boot can be dated. */
  partFor(head) {
    const ago = msSince(this.info.timestamp_ms, head.timestamp_ms);
    return partFor(head, head.boot === this.info.boot ? this.#asked - ago : null);
  }

  /** @param {number} number @returns {Promise<import("./store.js").Part>} */
  async download(number) {
    let bytes = await this.#client.log(number, this.#progress);
    if (decodeLog(bytes).damagedBytes) bytes = await this.#client.log(number, this.#progress);
    const log = decodeLog(bytes);
    const timestamp_ms = log.samples[0]?.ms ?? 0;
    const head = log.info ?? { ...this.info, boot: `lost${crc32(bytes)}`, o2_gain: null, test: number, timestamp_ms };
    const part = await this.partFor(head);
    if (part.log && !part.flaws.length) return part; // never trade a sound copy for a worse one
    const loggedMs = log.samples.reduce((most, { ms }) => Math.max(most, msSince(ms, head.timestamp_ms)), 0);
    const seconds = Math.max(loggedMs / 1000, log.closed ? 0 : part.seconds);
    const whole = { ...part, log: bytes, flaws: flaws(log), seconds, open: false };
    const result = log.samples.find(({ channel }) => channel === wire.RESULT);
    if (result) whole.result = resultOf(result);
    await savePart(whole);
    return whole;
  }

  /**
   * Only when the test is safely stored does the mask learn that it may reuse the room.
   * @param {import("./client.js").Entry} entry
   */
  async fetch(entry) {
    const { log } = await this.download(entry.number);
    if (!entry.fetched) await this.#client.command(wire.FETCHED, entry.number, entry.mark, log.length);
    entry.fetched = 1;
  }
}
