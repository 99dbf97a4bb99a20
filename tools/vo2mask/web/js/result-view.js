// A test's result: its number, its warnings and its chart.

import { drawChart, newChart } from "./chart.js";
import { clock, figure, list, make, vo2Unit } from "./dom.js";
import { calledOff, findingOf, masksFinding } from "./finding.js";
import { metaOf, samplesOf } from "./folder.js";
import { loadText, typeset } from "./guided.js";
import { heartRate, msSince } from "./packets.js";
import { wire, wording } from "./protocol.js";
import { calibrationWarnings, setupWarnings, warningsAfter } from "./warnings.js";

/** @typedef {import("./store.js").Test} Test */

const quiet = (text) => make("p", { className: "quiet" }, text);
const warnings = (texts) => list(make("ul", { className: "warnings" }), texts);

function perKg(vo2, massKg) {
  const unit = vo2Unit(massKg);
  return [figure(vo2 / unit.divisor, unit.decimals), unit.name];
}

/** @param {Partial<import("./finding.js").Finding>} finding */
function headline(label, { likely, word, atLeast }, massKg) {
  const judgement = word ? [" ", make("em", { className: `word ${word}` }, word)] : [];
  if (!likely) return make("p", { className: "headline" }, `${label} was not determined.`, ...judgement);
  const [number, unit] = perKg(likely, massKg);
  return make("p", { className: "headline" }, make("span", {}, label), atLeast ? "at least " : "", make("b", {}, number), ` ${unit}`, ...judgement);
}

function facts(rows) {
  const known = rows.filter(([, value]) => value);
  return make("dl", { className: "facts" }, ...known.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))));
}

/**
 * @param {Record<string, number>} result The mask's own, of a guided test. Empty for a plain recording.
 * @param {import("./finding.js").Finding} finding @param {string[]} more Warnings. @returns {Node[]}
 */
export function resultNodes(result, finding = masksFinding(result), massKg = result.mass_kg, more = []) {
  const { protocol = 0, peak_hr_bpm, peak_load, work_s, advice } = result;
  const { likely, reading } = finding;
  const resting = protocol === wire.REST;
  const allowed = likely && likely !== reading;
  const label = `${wording.PROTOCOLS[protocol] ?? "Guided test"}: ${resting ? "resting" : "highest"} VO₂${allowed ? ", most likely" : ""}`;
  const onScreen = likely && result.vo2_ml_min && masksFinding(result);
  const shownAs = (each, kg) => `${perKg(each.likely, kg)[0]}, ${each.word}`;
  const revised = onScreen && shownAs(onScreen, result.mass_kg) !== shownAs(finding, massKg);
  return [
    headline(label, finding, massKg),
    facts([
      ["VO₂", likely && massKg && `${figure(likely)} mL/min`],
      ["Mask's reading", allowed && perKg(reading, massKg).join(" ")],
      ["Peak heart rate", peak_hr_bpm && `${peak_hr_bpm} bpm`],
      [advice & wire.LOAD_PLANNED ? "Planned peak load" : "Peak load", peak_load && loadText(protocol, peak_load)],
      [resting ? "Time at rest" : "Time under load", work_s && `${clock(work_s)} min`],
      ["On the mask's screen", revised && shownAs(onScreen, result.mass_kg)],
    ]),
    warnings([...finding.reasons.map(typeset), ...more]),
  ];
}

/** A guided test has been judged, so the warnings that came and went during it add nothing. @param {Test} test @returns {Node[]} */
export function outcome(test) {
  if (calledOff(test)) return [quiet("This test was stopped before the work began.")];
  const meta = metaOf(test);
  const finding = findingOf(test);
  const flags = test.parts.reduce((all, part) => all | part.flags, 0);
  if (finding) {
    const more = [...warningsAfter(flags & (wire.SETTINGS_DAMAGED | wire.CRASHED)), ...(finding === test.finding ? [] : setupWarnings(meta))];
    return resultNodes(meta.mask_result ?? {}, finding, meta.mass_kg, more);
  }
  const best = Math.max(...test.parts.map((part) => part.best));
  if (!best) return [quiet(meta.guided ? "This test has no result." : "To get a result, open the report.")];
  const heard = [...warningsAfter(flags), ...setupWarnings(meta), ...calibrationWarnings(meta)];
  return [headline("Highest live VO₂, not corrected for drift", { likely: best }, meta.mass_kg), warnings(heard)];
}

/** The parts are laid end to end. @param {Test} test */
async function pointsOf(test) {
  const points = [];
  let before = 0;
  for (const part of test.parts) {
    const at = (ms) => before + msSince(ms, part.info.timestamp_ms) / 1000;
    const extras = (await samplesOf(part)).filter(({ channel }) => channel === wire.EXTRA);
    points.push(...extras.map((extra) => ({ seconds: at(extra.ms), heart: heartRate(extra) })));
    points.push(...(part.curve ?? []).map(([ms, vo2]) => ({ seconds: at(ms), vo2 })));
    before += part.seconds;
  }
  return points.sort((a, b) => a.seconds - b.seconds);
}

/** @param {Test} test @returns {Promise<Node[]>} */
export async function details(test) {
  const points = await pointsOf(test);
  const chart = newChart();
  drawChart(chart, points, vo2Unit(metaOf(test).mass_kg));
  const caption = points.some((point) => point.vo2)
    ? "The curve shows the mask's own live readings. The report has the 95 % interval, the thresholds and the zones."
    : "There is no VO₂ curve, because this phone heard no live values.";
  return points.filter((point) => point.vo2 || point.heart).length > 1 ? [chart, quiet(caption)] : [quiet(caption)];
}
