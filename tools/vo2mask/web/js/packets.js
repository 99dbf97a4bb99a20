// Turns the mask's packets and logs into samples.

import { crc32 } from "./crc.js";
import { framing, wire } from "./protocol.js";
import { sizeOf, split, unpack } from "./struct.js";

/** @typedef {{channel: number, ms: number, values: number[]}} Sample A missing value is NaN. */
/** @typedef {Record<string, any>} Info The mask's account of itself, which also heads a log. */
/** @typedef {{info: Info | null, samples: Sample[], closed: boolean, damagedBytes: number}} Log */

const SCALES = {
  [wire.EXTRA]: wire.EXTRA_SCALES,
  [wire.LIVE]: wire.LIVE_SCALES,
  [wire.GUIDE]: wire.GUIDE_SCALES,
  [wire.RESULT]: wire.RESULT_SCALES,
};
const LAYOUTS = {
  [wire.FAST]: wire.FAST_FORMAT,
  [wire.SLOW]: wire.SLOW_FORMAT,
  ...Object.fromEntries(Object.entries(SCALES).map(([channel, scales]) => [channel, `<I${scales.length}h`])),
};
const LOGGED_PACKETS = { [framing.GUIDE]: wire.GUIDE, [framing.RESULT]: wire.RESULT };
const ROW = `<${wire.SLOW_SCALES.length + wire.EXTRA_SCALES.length}h`;
const HEAD_BYTES = sizeOf(framing.CHUNK_HEAD);
const CRC_BYTES = 4;

const unscaled = (numbers, scales) =>
  scales.map((scale, at) => (numbers[at] === wire.MISSING ? NaN : numbers[at] / scale));

const toPa = (root) => (root === wire.MISSING ? NaN : (root * Math.abs(root)) / wire.ROOT_SCALE ** 2);

/** The mask's clock wraps at 2^32. @param {number} ms @param {number} earlier */
export const msSince = (ms, earlier) => (ms - earlier) | 0;

/** @param {number} channel @param {Uint8Array} packet @returns {Sample | null} */
export function decode(channel, packet) {
  const layout = LAYOUTS[channel];
  if (!layout || packet.length !== sizeOf(layout)) return null;
  const [ms, ...values] = unpack(layout, packet);
  return { channel, ms, values: SCALES[channel] ? unscaled(values, SCALES[channel]) : values };
}

/** Packets of one channel, laid end to end. @param {number} channel @param {Uint8Array} bytes */
export const decodeAll = (channel, bytes) =>
  split(bytes, sizeOf(LAYOUTS[channel])).flatMap((packet) => decode(channel, packet) ?? []);

/** The values of a LIVE sample, by name. @param {Sample} sample */
export function results({ values: [vo2, best, ve, rate, rer, kcal, flags, test] }) {
  return { vo2, best, ve, rate, rer, kcal, flags, test };
}

/** @param {Sample} extra An EXTRA sample. A strap off the skin sends 0. */
export const heartRate = (extra) => extra.values[2] || NaN;

/** The whole size of the chunk that begins here. @param {Uint8Array} data */
export function chunkSize(data, at = 0) {
  if (at + HEAD_BYTES > data.length) return Infinity;
  return HEAD_BYTES + unpack(framing.CHUNK_HEAD, data, at)[2] + CRC_BYTES;
}

/** Each sound chunk. Damage is stepped over. @param {Uint8Array} data */
export function* chunks(data) {
  let at = data.indexOf(framing.CHUNK_MARK);
  while (at >= 0) {
    const size = chunkSize(data, at);
    const end = at + size - CRC_BYTES;
    const sound = at + size <= data.length && unpack("<I", data, end)[0] === crc32(data.subarray(at, end));
    if (sound) yield { kind: data[at + 1], payload: data.subarray(at + HEAD_BYTES, end), size };
    at = data.indexOf(framing.CHUNK_MARK, at + (sound ? size : 1));
  }
}

/** @param {Uint8Array} payload */
export const parseJson = (payload) => JSON.parse(new TextDecoder().decode(payload));

/** @param {Uint8Array} payload @returns {Sample[]} */
function loggedSamples(payload) {
  const [firstMs, periodMs, count, rowMs] = unpack(framing.SAMPLES_HEAD, payload);
  const body = payload.subarray(sizeOf(framing.SAMPLES_HEAD));
  const pressures = unpack(`<${count}h`, body).map((root, at) => ({
    channel: wire.FAST,
    ms: (firstMs + at * periodMs) >>> 0,
    values: [toPa(root)],
  }));
  const rows = split(body.subarray(2 * count), sizeOf(ROW)).flatMap((bytes, at) => {
    const row = unpack(ROW, bytes);
    const extras = row.slice(wire.SLOW_SCALES.length);
    const ms = (rowMs + at * wire.SLOW_PERIOD_MS) >>> 0;
    return [
      { channel: wire.SLOW, ms, values: unscaled(row, wire.SLOW_SCALES) },
      { channel: wire.EXTRA, ms, values: unscaled(extras, wire.EXTRA_SCALES) },
    ];
  });
  return [...pressures, ...rows];
}

/** @param {Uint8Array} data @returns {Log} */
export function decodeLog(data) {
  const log = { info: null, samples: [], closed: false, damagedBytes: data.length };
  for (const { kind, payload, size } of chunks(data)) {
    try {
      if (kind === framing.JSON) log.info = parseJson(payload);
      if (kind === framing.SAMPLES) log.samples.push(...loggedSamples(payload));
      if (kind in LOGGED_PACKETS) log.samples.push(...decodeAll(LOGGED_PACKETS[kind], payload));
    } catch {
      continue; // it counts as damaged
    }
    log.closed = kind === framing.END;
    log.damagedBytes -= size;
  }
  if ((log.info?.log ?? framing.LOG_FORMAT) !== framing.LOG_FORMAT) {
    throw new Error("This test was stored by newer firmware. Update this page to read it.");
  }
  return log;
}
