// The files of a recording folder, as `vo2mask record` writes them.

import { masksResult } from "./finding.js";
import { changesOf } from "./guided.js";
import { decodeLog, msSince } from "./packets.js";
import { recording, wire } from "./protocol.js";
import { heardSamples } from "./store.js";
import { zip } from "./zip.js";

/** @typedef {import("./store.js").Test} Test */

const TABLES = [
  { channel: wire.FAST, name: "pressure.csv", columns: { pressure_pa: 5 } },
  { channel: wire.SLOW, name: "gas.csv", columns: { o2_percent: 3, co2_ppm: 1, temperature_c: 2, humidity_percent: 2 } },
  {
    channel: wire.EXTRA,
    name: "extras.csv",
    columns: { pressure_hpa: 2, stc31_co2_ppm: 0, hr_bpm: 0, power_w: 0, speed_km_h: 2 },
    optional: true,
  },
  {
    channel: wire.GUIDE,
    name: "guide.csv",
    columns: { step: 0, planned_power_w: 1, planned_speed_km_h: 1, trainer: 0, advice: 0 },
    optional: true,
    rowsOf: changesOf,
  },
];

/** ISO 8601, in the phone's time zone. @param {number} unixMs */
function localTime(unixMs) {
  const east = -new Date(unixMs).getTimezoneOffset();
  const offset = new Date(Math.abs(east) * 60_000).toISOString().slice(11, 16);
  return new Date(unixMs + east * 60_000).toISOString().replace("Z", (east < 0 ? "-" : "+") + offset);
}

/** What the phone heard fills in where the log is flawed or absent. */
export async function samplesOf(part) {
  const logged = part.log ? decodeLog(part.log).samples : [];
  const heard = await heardSamples(part);
  const unique = new Map([...heard, ...logged].map((sample) => [`${sample.channel} ${sample.ms}`, sample]));
  return [...unique.values()]
    .sort((a, b) => msSince(a.ms, b.ms))
    .map((sample) => ({ ...sample, when: part.started && part.started + msSince(sample.ms, part.info.timestamp_ms) }));
}

function csv({ channel, columns, optional, rowsOf = (all) => all }, samples) {
  const decimals = Object.values(columns);
  const cell = (value, at) => (Number.isFinite(value) ? value.toFixed(decimals[at]) : "");
  const rows = rowsOf(samples.filter((sample) => sample.channel === channel))
    .filter((sample) => !optional || sample.values.some(Number.isFinite))
    .map(({ when, ms, values }) => `${when ? localTime(when) : ""},${ms},${values.map(cell)}\n`);
  return optional && !rows.length ? null : `timestamp,timestamp_ms,${Object.keys(columns)}\n${rows.join("")}`;
}

/** @param {Test} test */
export function metaOf(test) {
  const { parts } = test;
  const { boot, timestamp_ms, test: number, log, replay, ...lasting } = parts[0].info;
  return {
    ...lasting,
    format: recording.FORMAT,
    mass_kg: parts.at(-1).info.mass_kg,
    ...test.wearer,
    athlete: test.athlete?.name,
    demo: parts.some((part) => part.info.demo),
    emulated: lasting.mask_id === recording.EMULATED_ID,
    mask_result: masksResult(test),
  };
}

/** A person's name, as it is safe on any file system. @param {string} name */
export const safeName = (name) => (name.match(/[\p{L}\p{M}\p{N}]+/gu) ?? ["athlete"]).join("-").match(/.{1,40}/u)[0];

/** The name of the test's files. @param {Test} test */
export function nameOf({ parts: [{ info, started }], athlete }) {
  const when = started ? localTime(started).slice(0, 19).replace("T", "_").replaceAll(":", "") : "undated";
  const what = info.replay ? "demo" : `${info.mask_id}-test${info.test}${info.demo ? "-demo" : ""}`;
  return `${athlete ? `${safeName(athlete.name)}-` : ""}${when}-${what.replace(/[^\w-]/g, "").slice(0, 40)}`;
}

/** @param {Test} test @returns {Promise<File>} */
export async function zipOf(test) {
  const samples = (await Promise.all(test.parts.map(samplesOf))).flat();
  const texts = TABLES.map((table) => [table.name, csv(table, samples)]).filter(([, text]) => text);
  texts.push(["meta.json", `${JSON.stringify(metaOf(test), null, 2)}\n`]);
  const files = new Map(texts.map(([name, text]) => [name, new TextEncoder().encode(text)]));
  for (const [at, { log }] of test.parts.entries()) {
    if (log && decodeLog(log).damagedBytes) files.set(`damaged${at || ""}.log`, log);
  }
  return new File([zip(files)], `${nameOf(test)}.zip`, { type: "application/zip" });
}
