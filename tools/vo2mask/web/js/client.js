// Commands and downloads on one connection to a mask. Any packet may go missing.

import { Link, LinkLost } from "./bluetooth.js";
import { crc32 } from "./crc.js";
import { chunks, chunkSize, decode, decodeAll, decodeLog, parseJson } from "./packets.js";
import { wire } from "./protocol.js";
import { join, pack, sizeOf, split, unpack } from "./struct.js";
import { Bell, sleep, Turns } from "./waiting.js";

/** @typedef {{number: number, mark: number, size: number, fetched: number}} Entry */

const QUIET_MS = 1000;
const THINKING_MS = 4000; // the mask may wait for an inhalation before it touches its flash
const QUICK = [wire.HELLO, wire.READ, wire.STAGE];
const ASK_AGAIN_MS = 500;
const ATTEMPTS = 10;
const WINDOW_BLOCKS = 256;
const WORTH_ASKING_APART = 12; // blocks that take as long to resend as one more request does
const REASONS = {
  [wire.MALFORMED]: "The mask did not understand that. Update it with “vo2mask deploy”.",
  [wire.REFUSED]: "Access was not allowed on the mask. Disconnect, connect again, and press its upper button when asked.",
  [wire.NOT_FOUND]: "The mask no longer has that test.",
  [wire.BUSY]: "The mask is busy. Try again when it shows its usual page.",
  [wire.FAILED]: "The mask could not do that. Its storage may be full: fetch its tests.",
};

export class Refused extends Error {
  /** @param {number} status */
  constructor(status, message = REASONS[status] ?? `The mask answered with status ${status}.`) {
    super(message);
    this.status = status;
  }
}

/** The first block and the count of each stretch to ask for. @param {number[]} missing */
function stretches(missing) {
  const found = [];
  for (const block of missing) {
    const last = found.at(-1);
    if (last && block - last[0] - last[1] < WORTH_ASKING_APART) last[1] = block - last[0] + 1;
    else found.push([block, 1]);
  }
  return found;
}

export class Client {
  boot = 0; // differs after each restart of the mask
  #link;
  #listener;
  #tag = 0;
  #replies = new Map();
  #blocks = new Map();
  #news = new Bell();
  #turns = new Turns();

  /**
   * @param {BluetoothDevice} device
   * @param {{sample(sample: import("./packets.js").Sample): void, asking(now: boolean): void, lost(): void}} listener
   */
  constructor(device, listener) {
    this.#listener = listener;
    this.#link = new Link(device, () => {
      this.#news.ring();
      listener.lost();
    });
  }

  async open() {
    await this.#link.open((channel, packet) => this.#receive(channel, packet));
    this.boot = await this.command(wire.HELLO);
  }

  close() {
    this.#link.close();
  }

  #receive(channel, packet) {
    const sample = decode(channel, packet);
    if (sample) return this.#listener.sample(sample);
    if (channel === wire.REPLY && packet.length === sizeOf(wire.REPLY_FORMAT)) {
      const [command, tag, status, value] = unpack(wire.REPLY_FORMAT, packet);
      this.#replies.set(`${command} ${tag}`, { status, value });
    } else if (channel === wire.DATA && packet.length > 2) {
      this.#blocks.set(unpack("<H", packet)[0], packet.subarray(2));
    }
    this.#news.ring();
  }

  /** The reply's value, after waiting for the wearer's button if that is needed. */
  async command(command, ...values) {
    let reply = await this.#exchange(command, values);
    if (reply.status === wire.PRESS_BUTTON) reply = await this.#afterPress(command, values);
    if (reply.status !== wire.OK) throw new Refused(reply.status);
    return reply.value;
  }

  async #afterPress(command, values) {
    this.#listener.asking(true);
    try {
      for (;;) {
        await sleep(ASK_AGAIN_MS);
        const reply = await this.#exchange(command, values);
        if (reply.status !== wire.PRESS_BUTTON) return reply;
      }
    } finally {
      this.#listener.asking(false);
    }
  }

  async #exchange(command, values) {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const reply = await this.#attempt(command, values);
      if (reply) return reply;
    }
    throw new LinkLost("The mask does not answer.");
  }

  #attempt(command, values) {
    return this.#turns.take(async () => {
      this.#tag = (this.#tag + 1) % 256;
      this.#replies.clear();
      const key = `${command} ${this.#tag}`;
      const packet = pack(`<BB${wire.COMMAND_FORMATS[command]}`, command, this.#tag, ...values);
      const patience = QUICK.includes(command) ? QUIET_MS : THINKING_MS;
      if (!this.#link.lost) await this.#link.send(packet);
      while (!this.#replies.has(key)) {
        if (this.#link.lost) throw new LinkLost("The link to the mask dropped.");
        if (!(await this.#news.wait(patience))) break;
      }
      return this.#replies.get(key);
    });
  }

  /** The first `size` bytes of the open document. */
  async #download(size, progress = (share) => {}) {
    const count = Math.ceil(size / wire.BLOCK_BYTES);
    const blocks = [];
    while (blocks.length < count) {
      progress(blocks.length / count);
      const length = Math.min(WINDOW_BLOCKS, count - blocks.length);
      blocks.push(...(await this.#window(Array.from({ length }, (_, at) => blocks.length + at))));
    }
    return join(blocks).slice(0, size);
  }

  async #window(wanted) {
    const blocks = (this.#blocks = new Map());
    for (let fruitless = 0; fruitless < ATTEMPTS; ) {
      const missing = wanted.filter((block) => !blocks.has(block & 0xffff));
      if (!missing.length) return wanted.map((block) => blocks.get(block & 0xffff));
      const had = blocks.size;
      for (const stretch of stretches(missing)) {
        const reply = await this.#attempt(wire.READ, stretch);
        if (reply && reply.status !== wire.OK) throw new Refused(reply.status);
      }
      fruitless = blocks.size === had ? fruitless + 1 : 0;
    }
    throw new LinkLost("The download stalled.");
  }

  async #document(kind) {
    for (let attempt = 0; attempt < 3; attempt++) {
      const [chunk] = chunks(await this.#download(await this.command(wire.OPEN, kind, 0)));
      if (chunk) return chunk.payload;
    }
    throw new LinkLost("What the mask sent failed its checksum three times.");
  }

  /** @returns {Promise<import("./packets.js").Info>} */
  async info() {
    return parseJson(await this.#document(wire.INFO));
  }

  async settings() {
    return parseJson(await this.#document(wire.SETTINGS));
  }

  /** The results that the mask keeps, oldest first. Older firmware keeps none. */
  async results() {
    try {
      return decodeAll(wire.RESULT, await this.#document(wire.RESULTS));
    } catch (error) {
      if (error instanceof Refused) return [];
      throw error;
    }
  }

  /** @returns {Promise<Entry[]>} */
  async listing() {
    return split(await this.#document(wire.LISTING), sizeOf(wire.ENTRY_FORMAT)).map((row) => {
      const [number, mark, size, fetched] = unpack(wire.ENTRY_FORMAT, row);
      return { number, mark, size, fetched };
    });
  }

  /** The info that heads a test's log, or null if it is damaged. @param {number} number */
  async logHead(number) {
    const size = await this.command(wire.OPEN, wire.TEST, number);
    const start = await this.#download(Math.min(size, wire.BLOCK_BYTES));
    return decodeLog(await this.#download(Math.min(size, chunkSize(start)))).info;
  }

  /** @param {number} number @param {(share: number) => void} progress */
  async log(number, progress) {
    return this.#download(await this.command(wire.OPEN, wire.TEST, number), progress);
  }

  /** @param {object} patch */
  async changeSettings(patch) {
    const text = new TextEncoder().encode(JSON.stringify(patch));
    for (const [at, piece] of split(text, wire.STAGE_BYTES).entries()) {
      await this.command(wire.STAGE, at * wire.STAGE_BYTES, piece);
    }
    await this.command(wire.APPLY, text.length, crc32(text));
  }
}
