// A guided test's packets by name, and its words. The steps themselves run on the mask.

import { wire, wording } from "./protocol.js";

/** @param {import("./packets.js").Sample} sample A GUIDE sample. What does not apply is NaN. */
export function progressOf({ values: [step, protocol, seconds, left, load, rpm, trainer, advice] }) {
  return { step, protocol, seconds, left, load, rpm, trainer, advice };
}

/** A RESULT sample, as meta.json holds it. @param {import("./packets.js").Sample} sample */
export function resultOf({ values }) {
  const names = ["protocol", "vo2_ml_min", "mass_kg", "peak_hr_bpm", "peak_load", "work_s", "advice"];
  return Object.fromEntries(names.map((name, at) => [name, Number.isNaN(values[at + 1]) ? null : values[at + 1]]));
}

export const onBike = (protocol) => protocol === wire.BIKE_RAMP || protocol === wire.BIKE_STEPS;

export const loadUnit = (protocol) => (onBike(protocol) ? "W" : "km/h");

export const loadText = (protocol, load) => `${load.toFixed(onBike(protocol) ? 0 : 1)} ${loadUnit(protocol)}`;

/** The mask's font has no subscripts. @param {string} text */
export const typeset = (text) => text.replaceAll("O2", "O₂");

/** @param {number} bits @returns {string[]} */
export const adviceOf = (bits) => wording.ADVICE.filter((_, bit) => (bits >> bit) & 1).map(typeset);

/** The title and the instruction. */
export function wordsOf({ step, protocol }) {
  const words = step === wire.STEP_WORK ? wording.WORK[protocol] : wording.STEPS[step];
  return words?.map(typeset) ?? ["Next step", "See the mask's screen."];
}

/** The rows of guide.csv: one for each change. @param {import("./packets.js").Sample[]} samples */
export function changesOf(samples) {
  const rows = samples.filter((sample) => progressOf(sample).step !== wire.STEP_RESULT).map((sample) => {
    const { step, protocol, load, trainer, advice } = progressOf(sample);
    return { ...sample, values: [step, ...(onBike(protocol) ? [load, NaN] : [NaN, load]), trainer, advice] };
  });
  return rows.filter((row, at) => `${row.values}` !== `${rows[at - 1]?.values}`);
}
