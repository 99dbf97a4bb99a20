// A test's result: its number, its warnings and its chart.

import { drawChart, newChart } from "./chart.js";
import { clock, figure, list, make, vo2Unit } from "./dom.js";
import { metaOf, samplesOf } from "./folder.js";
import { adviceOf, loadText } from "./guided.js";
import { heartRate, msSince } from "./packets.js";
import { wire, wording } from "./protocol.js";
import { setupWarnings, warningsAfter } from "./warnings.js";

/** @typedef {import("./store.js").Part} Part */

const quiet = (text) => make("p", { className: "quiet" }, text);
const warnings = (texts) => list(make("ul", { className: "warnings" }), texts);

function headline(label, vo2, massKg) {
  const unit = vo2Unit(massKg);
  const number = make("b", {}, figure(vo2 / unit.divisor, unit.decimals));
  return make("p", { className: "headline" }, make("span", {}, label), number, ` ${unit.name}`);
}

/** The mask's own result of a guided test. @param {string[]} more Warnings. @returns {Node[]} */
export function guidedResult({ protocol, vo2_ml_min, mass_kg, peak_hr_bpm, peak_load, work_s, advice }, more = []) {
  const resting = protocol === wire.REST;
  const label = `${wording.PROTOCOLS[protocol] ?? "Guided test"}: ${resting ? "resting" : "highest"} VO₂`;
  const facts = [
    ["VO₂", vo2_ml_min && mass_kg && `${vo2_ml_min} mL/min`],
    ["Peak heart rate", peak_hr_bpm && `${peak_hr_bpm} bpm`],
    [advice & wire.LOAD_PLANNED ? "Planned peak load" : "Peak load", peak_load && loadText(protocol, peak_load)],
    [resting ? "Time at rest" : "Time under load", work_s && `${clock(work_s)} min`],
  ].filter(([, value]) => value);
  return [
    vo2_ml_min ? headline(label, vo2_ml_min, mass_kg) : make("p", { className: "headline" }, `${label} was not determined.`),
    make("dl", { className: "facts" }, ...facts.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value)))),
    warnings([...adviceOf(advice), ...more]),
  ];
}

/** @param {Part[]} test @returns {Node[]} */
export function outcome(test) {
  const meta = metaOf(test);
  const heard = [...warningsAfter(test.reduce((all, part) => all | part.flags, 0)), ...setupWarnings(meta)];
  if (meta.mask_result) return guidedResult(meta.mask_result, heard);
  const best = Math.max(...test.map((part) => part.best));
  if (!best) return [quiet(meta.guided ? "This test has no result." : "To get a result, save the test and analyse it on a computer.")];
  return [headline("Highest live VO₂, not corrected for drift", best, meta.mass_kg), warnings(heard)];
}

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
  const chart = newChart();
  drawChart(chart, points, vo2Unit(metaOf(test).mass_kg));
  const caption = points.some((point) => point.vo2)
    ? "The curve shows the live values. For the 95 % interval, thresholds and zones, save the test and analyse it on a computer."
    : "There is no VO₂ curve, because this phone heard no live values.";
  return points.filter((point) => point.vo2 || point.heart).length > 1 ? [chart, quiet(caption)] : [quiet(caption)];
}
