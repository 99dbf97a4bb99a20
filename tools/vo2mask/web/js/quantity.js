// Reads a number as people type it: with a decimal comma, a thousands mark or a unit.

import { UserError } from "./dom.js";

/** @typedef {{name: string, range: number[], units: Record<string, number>}} Kind The first unit is the usual one. */

export const UNITS = {
  mass: { kg: 1, kgs: 1, lb: 0.45359237, lbs: 0.45359237, st: 6.35029318 },
  age: { years: 1, y: 1, yr: 1, yrs: 1 },
  pressure: { hPa: 1, mbar: 1, mb: 1, kPa: 10, Pa: 0.01, mmHg: 1.333224, inHg: 33.86389 },
  altitude: { m: 1, km: 1000, ft: 0.3048, feet: 0.3048 },
  power: { W: 1, watt: 1, watts: 1 },
  speed: { "km/h": 1, kph: 1, kmh: 1, mph: 1.609344, "m/s": 3.6 },
};

/** "1,500" may mean 1.5 or 1500. */
function readings(digits) {
  const [, whole, mark, decimals] = digits.match(/^(-?\d*)(?:([.,])(\d*))?$/) ?? [];
  const [, grouped, fraction] = digits.match(/^(-?[1-9]\d{0,2}[., ']\d{3})(?:[.,](\d+))?$/) ?? [];
  return [
    whole !== undefined && Number(mark ? `${whole}.${decimals}` : whole),
    grouped !== undefined && Number(`${grouped.replace(/[., ']/, "")}.${fraction ?? 0}`),
  ].filter(Number.isFinite);
}

/**
 * The value in the usual unit, or null if nothing was typed. Throws a UserError that says what to type.
 * @param {string} typed @param {Kind} kind
 */
export function quantity(typed, { name, range: [low, high], units }) {
  const text = typed.normalize("NFKC").replace("−", "-").trim();
  if (!text) return null;
  const [usual] = Object.keys(units);
  const [, digits = "x", unit] = text.match(/^(-?[., ']*\d[\d., ']*?) *([a-z/]*)$/i) ?? [];
  const known = Object.keys(units).find((each) => each.toLowerCase() === (unit || usual).toLowerCase());
  const fitting = readings(digits)
    .map((number) => Math.round(100 * number * units[known]) / 100)
    .filter((value) => value >= low && value <= high);
  if (fitting.length > 1) throw new UserError(`“${text}” could mean ${fitting.join(" or ")} ${usual}. Type one of those.`);
  if (!fitting.length) throw new UserError(`Give the ${name} as a number from ${low} to ${high} ${usual}.`);
  return fitting[0];
}
