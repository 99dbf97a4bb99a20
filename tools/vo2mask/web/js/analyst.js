// Looks after the worker that makes reports. Nothing that fails here reaches a running test.

import { UserError } from "./dom.js";
import { fetchRuntime, get, within } from "./runtime.js";
import { Turns } from "./waiting.js";

/** @typedef {{files: File[], options: Record<string, string>}} Input */
/** @typedef {{html?: string, summary?: string, refused: string[]}} Reply See vo2mask/phone.py. */

const PATIENCE_MS = 300_000;
// Set while the worker starts. If a later visit finds it, starting has killed the whole page.
const STARTING = "vo2mask-analysis-starting";

export class Analyst {
  /** @type {"idle" | "fetching" | "starting" | "ready"} */
  status = "idle";
  /** Why it did not start, the last time. */
  trouble = "";
  /** @type {[number, number] | null} The bytes fetched, and their total. */
  progress = null;
  #changed;
  #runtime = null;
  #worker = null;
  #turns = new Turns();

  /** @param {() => void} changed */
  constructor(changed) {
    this.#changed = changed;
    if (localStorage.getItem(STARTING)) this.trouble = "The page closed when the analysis last started, perhaps for lack of memory. Press Report to try again.";
    addEventListener("pagehide", () => this.status === "starting" && localStorage.removeItem(STARTING));
  }

  /** Downloads the runtime unless it is kept, so that reports work offline from then on. */
  fetch() {
    this.#attempt(() => this.#fetch()).catch(() => {}); // `trouble` tells of it
  }

  /** Gets ready while a test runs. After any failure it waits to be asked for a report. */
  warmUp() {
    if (this.status !== "ready") this.#attempt(() => this.trouble || this.#start()).catch(() => {});
  }

  /** @param {Input[]} inputs @param {boolean} progress A progress page, even for one test. @returns {Promise<Reply>} */
  analyse(inputs, progress = false) {
    return this.#attempt(async () => {
      await this.#start();
      return this.#ask({ inputs, progress });
    });
  }

  #set(changes) {
    Object.assign(this, changes);
    this.#changed();
  }

  #attempt(work) {
    return this.#turns.take(async () => {
      try {
        return await work();
      } catch (error) {
        this.#worker?.terminate();
        this.#worker = null;
        const why = `The analysis is not available. ${error.message}`;
        this.#set({ trouble: this.status === "ready" ? "" : why, status: "idle", progress: null }); // one bad file is no reason to give up
        throw new UserError(why);
      }
    });
  }

  async #fetch() {
    if (this.#runtime) return;
    this.#runtime = await fetchRuntime((...progress) => this.#set({ status: "fetching", progress }));
    this.#set({ status: "idle", progress: null });
  }

  async #start() {
    if (this.#worker) return;
    this.#set({ trouble: "" });
    await this.#fetch();
    const ours = await (await get("vo2mask.zip")).arrayBuffer();
    this.#set({ status: "starting" });
    localStorage.setItem(STARTING, "yes");
    try {
      this.#worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
      await this.#ask({ runtime: this.#runtime, ours });
    } finally {
      localStorage.removeItem(STARTING);
    }
    this.#set({ status: "ready" });
  }

  #ask(message) {
    const answered = new Promise((resolve, reject) => {
      const fail = (why) => reject(new Error(`It stopped with “${why}”.`));
      this.#worker.onmessage = ({ data }) => (data.failure ? fail(data.failure) : resolve(data.reply));
      this.#worker.onerror = (event) => {
        event.preventDefault();
        fail(event.message ?? "the worker did not load");
      };
      this.#worker.postMessage(message);
    });
    return within(PATIENCE_MS, answered, "It gave no answer in five minutes.");
  }
}
