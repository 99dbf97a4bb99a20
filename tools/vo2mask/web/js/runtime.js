// Fetches Pyodide and its libraries once, and keeps them in a cache that outlives our releases.

/** @typedef {{name: string, path: string, bytes: number, sha256: string}} Entry The hash is of the unpacked file. */

const HOME = new URL("../", import.meta.url);
const CACHE = `vo2mask-runtime ${HOME}`;
const STALLED_MS = 60_000;

/** @param {Blob} packed */
export const gunzip = (packed) => new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();

/** The promise's outcome, or an error once it has taken too long. */
export function within(ms, promise, message) {
  const late = new Promise((_, reject) => (AbortSignal.timeout(ms).onabort = () => reject(new Error(message))));
  return Promise.race([promise, late]);
}

/** @param {string} path */
export async function get(path, options) {
  const response = await within(STALLED_MS, fetch(new URL(path, HOME), options), "").catch(() => null);
  if (!response) throw new Error("It needs the network once, and could not be fetched.");
  if (!response.ok) throw new Error(`This site lacks ${path}.`);
  return response;
}

async function isSound(packed, sha256) {
  const digest = await crypto.subtle.digest("SHA-256", await gunzip(packed).catch(() => new ArrayBuffer(0)));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("") === sha256;
}

/** @param {Entry} entry @param {(bytes: number) => void} received */
async function download({ path, sha256 }, received, options) {
  const reader = (await get(path, options)).body.getReader();
  const pieces = [];
  for (;;) {
    const piece = await within(STALLED_MS, reader.read(), "").catch(() => null);
    if (!piece) throw new Error("Its download broke off.");
    if (piece.done) break;
    pieces.push(piece.value);
    received(piece.value.length);
  }
  const packed = new Blob(pieces);
  if (!(await isSound(packed, sha256))) throw new Error(`${path} is not the file that this page expects.`);
  return packed;
}

/** @param {Cache | undefined} cache @param {Entry[]} entries */
async function dropOthers(cache, entries) {
  const wanted = entries.map(({ path }) => new URL(path, HOME).href);
  for (const request of (await cache?.keys()) ?? []) if (!wanted.includes(request.url)) await cache.delete(request);
}

/**
 * The gzipped files by name. Where the browser has no Cache API, only its HTTP cache keeps them.
 * @param {(done: number, total: number) => void} progress In bytes, and only while it downloads.
 * @returns {Promise<Map<string, Blob>>}
 */
export async function fetchRuntime(progress) {
  /** @type {Entry[]} */
  const entries = await (await get("runtime.json")).json();
  if (!entries.length) throw new Error("This copy of the page was published without it. “make site” builds one that has it.");
  if (!isSecureContext) throw new Error("It needs an address that starts with https://.");
  if (!globalThis.WebAssembly || !globalThis.DecompressionStream || !AbortSignal.timeout) throw new Error("This browser is too old for it.");
  const cache = await globalThis.caches?.open(CACHE).catch(() => undefined);
  const total = entries.reduce((sum, entry) => sum + entry.bytes, 0);
  const files = new Map();
  let done = 0;
  for (const entry of entries) {
    const url = new URL(entry.path, HOME);
    let packed = await (await cache?.match(url))?.blob();
    if (packed) done += entry.bytes;
    else {
      packed = await download(entry, (bytes) => progress((done += bytes), total), { cache: cache ? "no-store" : "default" });
      await cache?.put(url, new Response(packed)).catch(() => {}); // with no room, it is fetched again next time
    }
    files.set(entry.name, packed);
  }
  await dropOthers(cache, entries);
  return files;
}
