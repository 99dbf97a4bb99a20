// A stored test's result: its number, its warnings and its chart.

import { drawChart, newChart } from "./chart.js";
import { figure, make, vo2Unit } from "./dom.js";
import { metaOf, samplesOf } from "./folder.js";
import { heartRate, msSince } from "./packets.js";
import { wire } from "./protocol.js";
import { warningsAfter } from "./warnings.js";

/** @typedef {import("./store.js").Part} Part */

/** @param {Part[]} test */
export function headline(test) {
  const unit = vo2Unit(metaOf(test).mass_kg);
  const vo2 = Math.max(...test.map((part) => part.best)) || NaN;
  if (Number.isNaN(vo2)) return make("p", { className: "quiet" }, "No result here. Save the test, and analyse it on a computer.");
  const number = make("b", {}, figure(vo2 / unit.divisor, unit.decimals));
  return make("p", { className: "headline" }, make("span", {}, "Highest VO₂, not corrected for drift"), number, ` ${unit.name}`);
}

/** What the mask warned of while the wearer breathed. @param {Part[]} test */
export const resultWarnings = (test) => warningsAfter(test.reduce((all, part) => all | part.flags, 0));

/** The parts are laid end to end. @param {Part[]} test */
async function pointsOf(test) {
  const points = [];
  let before = 0;
  for (const part of test) {
    const at = (ms) => before + msSince(ms, part.info.timestamp_ms) / 1000;
    const extras = (await samplesOf(part)).filter(({ channel }) => channel === wire.EXTRA);
    points.push(...extras.map((extra) => ({ seconds: at(extra.ms), heart: heartRate(extra) })));
    points.push(...(part.curve ?? []).map(([ms, vo2]) => ({ seconds: at(ms), vo2 })));
    before += part.seconds;
  }
  return points.sort((a, b) => a.seconds - b.seconds);
}

/** @param {Part[]} test @returns {Promise<Node[]>} */
export async function details(test) {
  const points = await pointsOf(test);
  if (!points.some((point) => point.vo2 || point.heart)) return [make("p", { className: "quiet" }, "There is nothing to chart.")];
  const chart = newChart();
  drawChart(chart, points, vo2Unit(metaOf(test).mass_kg));
  return [chart];
}
