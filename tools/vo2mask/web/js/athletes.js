// What is known of an athlete: today's age, and the result that sizes the next ramp.

import { findingOf, masksResult } from "./finding.js";
import { onBike } from "./guided.js";
import { limits, wire } from "./protocol.js";

/** @typedef {import("./store.js").Athlete} Athlete */
/** @typedef {{mass_kg: number | null, age: number | null, sex: string | null}} Wearer As the mask's settings name them. */

const YEAR_MS = 365.25 * 86_400_000;

/** The age goes up by one for each year since it was typed. @param {Athlete} athlete @returns {Wearer} */
export function wearerOf({ mass_kg, age, ageGiven, sex }, when = Date.now()) {
  const [youngest, oldest] = limits.age;
  return { mass_kg, age: Math.min(oldest, Math.max(youngest, age + Math.trunc((when - ageGiven) / YEAR_MS))), sex };
}

/** In the words of the mask's screen. @param {Wearer} wearer */
export function describe({ mass_kg, age, sex }) {
  return [
    { male: "Male", female: "Female" }[sex] ?? "Sex not set",
    age ? `age ${Math.floor(age)}` : "age not set",
    mass_kg ? `${Number(mass_kg.toFixed(1))} kg` : "mass not set",
  ].join(", ");
}

/** What `wanted` has that `held` does not. The mask's floats are short. @param {Wearer} wanted @param {Wearer} held */
export function differences(wanted, held) {
  const same = (ours, theirs) => ours === (theirs ?? null) || Math.abs(ours - theirs) < 0.005;
  return Object.fromEntries(Object.entries(wanted).filter(([name, value]) => !same(value, held[name])));
}

/**
 * In mL/min, of the athlete's newest sound ramp of this protocol's kind of exercise, or 0.
 * @param {import("./store.js").Test[]} tests Newest first. @param {Athlete} athlete @param {number} protocol
 */
export function lastVo2max(tests, athlete, protocol) {
  const ramp = onBike(protocol) ? wire.BIKE_RAMP : wire.RUN_RAMP;
  const last = tests
    .filter((test) => test.athlete?.id === athlete.id && masksResult(test)?.protocol === ramp)
    .filter((test) => !test.parts.some((part) => part.info.demo))
    .map(findingOf)
    .find(({ likely, word, atLeast }) => likely > 0 && !atLeast && (word === "good" || word === "rough"));
  return Math.round(last?.likely ?? 0);
}
