// Follows the mask's running test on one connection, whoever started it.

import { Refused } from "./client.js";
import { wire, wording } from "./protocol.js";
import { allParts, relabel } from "./store.js";
import { Take } from "./take.js";

// After a reset, the mask carries on in a new log as soon as it has booted.
const RESUMED_BY_MS = 30_000;
const LONGEST_BREAK_MS = 300_000;
const NAMED_WITHIN_MS = 60_000;
const WHY_NOT_GUIDED = {
  [wire.NOT_FOUND]: "The mask has no trainer to control. Choose one under Settings.",
  [wire.FAILED]: "The mask has no room for a guided test. Fetch its tests first.",
};

/** Lets the page stop its own test without a press, also after a reload. */
function token() {
  const fresh = crypto.getRandomValues(new Uint32Array(1))[0] >>> 2 || 1;
  if (!localStorage.getItem("vo2mask-token")) localStorage.setItem("vo2mask-token", String(fresh));
  return Number(localStorage.getItem("vo2mask-token"));
}

function resumes(part, { info, started, seconds }) {
  const pause = part.started - (started + 1000 * seconds);
  return part.info.boot !== info.boot && part.info.timestamp_ms < RESUMED_BY_MS && pause < LONGEST_BREAK_MS;
}

/** Whose test the page has asked for. It outlasts a connection, since the reply to a start may be lost. */
export class Booking {
  /** @type {import("./store.js").Athlete | undefined} */
  #athlete;
  #asked = 0;

  /** @param {import("./store.js").Athlete} [athlete] */
  make(athlete) {
    [this.#athlete, this.#asked] = [athlete, Date.now()];
  }

  /** Names the test if it is the one that was asked for. @param {import("./store.js").Part} part */
  async claim(part) {
    const athlete = this.#athlete;
    this.#athlete = undefined;
    if (athlete && Math.abs(part.started - this.#asked) < NAMED_WITHIN_MS) await relabel(part.testId, { athleteId: athlete.id });
  }
}

export class Recorder {
  /** @type {Take | null} */
  take = null;
  #client;
  #fetcher;
  #booking;
  /** @type {number | null} The test that the mask last reported; 0 is none. */
  #running = null;
  #followed = null;
  #diskFull = false;

  /** @param {import("./client.js").Client} client @param {import("./fetcher.js").Fetcher} fetcher @param {Booking} booking */
  constructor(client, fetcher, booking) {
    this.#booking = booking;
    this.#client = client;
    this.#fetcher = fetcher;
  }

  /** Whether `catchUp` has work to do. */
  get behind() {
    return this.#running !== this.#followed;
  }

  /** @param {{test: number, flags: number}} results */
  note({ test, flags }) {
    this.#running = test;
    this.#diskFull = Boolean(flags & wire.DISK_FULL);
  }

  /** Brings the store in line with what the mask is doing. Returns the id of a test that was finished, or false. */
  async catchUp() {
    if (!this.behind) return false;
    const running = (this.#followed = this.#running);
    await this.take?.save();
    const open = (await this.#parts()).findLast((part) => part.open);
    const next = running ? await this.#partOf(running) : open && this.#goesOnUnlogged(open) ? open : null;
    const ended = open && open.id !== next?.id;
    if (ended && next && resumes(next, open)) next.testId = open.testId;
    if (ended && !next) return this.#finish(this.take ?? new Take(open));
    if (ended) await (this.take ?? new Take(open)).save(false); // asking for a press now would disturb
    if (next && next.id !== this.take?.part.id) await this.#begin(next);
    return false;
  }

  async #parts() {
    return (await allParts()).filter(({ info }) => info.mask_id === this.#fetcher.info.mask_id && !info.replay);
  }

  #goesOnUnlogged({ info }) {
    return info.boot === this.#client.boot && (this.#diskFull || !info.test);
  }

  async #partOf(number) {
    await this.#fetcher.refresh();
    return this.#fetcher.partFor((await this.#client.logHead(number)) ?? this.#fetcher.info);
  }

  async #begin(part) {
    this.take = new Take(part);
    await this.take.save(true);
    await this.#booking.claim(part);
  }

  /** If the link drops meanwhile, the test stays open, and the next connection finishes it. */
  async #finish(take) {
    this.take = null;
    await take.save();
    const parts = (await this.#parts()).filter(({ testId }) => testId === take.part.testId);
    let refusal = null;
    for (const { info } of parts.filter((part) => part.info.test && (part.open || !part.log)).reverse()) {
      await this.#fetcher.download(info.test).catch((error) => {
        if (!(error instanceof Refused)) throw error;
        refusal = error;
      });
    }
    for (const part of await this.#parts()) if (part.open) await new Take(part).save(false);
    if (refusal) throw new Error(`Only what this phone heard is stored. ${refusal.message}`);
    return take.part.testId;
  }

  async start() {
    try {
      this.#running = await this.#client.command(wire.START, token());
    } catch (error) {
      if (error.status !== wire.FAILED) throw error;
      await this.#fetcher.refresh();
      return this.#begin(await this.#fetcher.partFor(this.#fetcher.info));
    }
    this.#followed = null;
    await this.catchUp();
  }

  /**
   * @param {number[]} plan START_GUIDED's arguments after the token.
   * @param {number | null} last The wearer's own last VO2max, 0 for none, or null to leave that to the mask.
   * @param {() => boolean} screen Asks the health questions on the phone, and returns whether to go on.
   */
  async startGuided(plan, last, screen) {
    const start = (command, ...more) =>
      this.#client.command(command, token(), ...plan, ...more).catch((error) => {
        throw error.status in WHY_NOT_GUIDED ? new Refused(error.status, WHY_NOT_GUIDED[error.status]) : error;
      });
    const onOldFirmware = (error) => {
      if (error.status !== wire.MALFORMED) throw error;
      if (plan[0] !== wire.REST && !screen()) throw new Refused(wire.REFUSED, `The test was not started. After a yes: ${wording.ANY_YES}`);
      return start(wire.START_GUIDED);
    };
    this.#running = await (last === null ? start(wire.START_GUIDED) : start(wire.START_SIZED, last).catch(onOldFirmware));
    this.#followed = null;
    await this.catchUp();
  }

  /** @param {number} step */
  async skip(step) {
    await this.#client.command(wire.NEXT_STEP, token(), step);
  }

  async stop() {
    if (!this.take) return false;
    await this.#client.command(wire.STOP, token());
    // The mask first adds a guided test's result, and then reports that it has ended.
    if (this.take.part.info.guided && !this.#diskFull) return false;
    this.#running = this.#followed = 0;
    return this.#finish(this.take);
  }
}
