// A test's number and judgement: the report's once there is one, and until then the mask's.

import { adviceOf } from "./guided.js";
import { physics, wire } from "./protocol.js";

/**
 * @typedef {object} Finding
 * @property {number | null} likely The most likely VO2 in mL/min.
 * @property {number | null} reading What the mask measured, before the allowance for missing calibrations.
 * @property {"good" | "rough" | "doubtful" | "failed"} word
 * @property {string[]} reasons
 * @property {boolean} [atLeast] The peak may have been missed.
 */

/** As the mask's screen has it. @returns {Finding} */
export function masksFinding({ protocol, vo2_ml_min, advice }) {
  const has = (calibration) => Number(!(advice & wire.UNCALIBRATED) || Boolean(advice & calibration));
  const share = physics.LIKELY_SHARE[has(wire.HAS_MIXTURE)][has(wire.HAS_BAG)];
  const rough = advice & wire.UNCALIBRATED || protocol === wire.REST;
  const word = !vo2_ml_min ? "failed" : advice & wire.DOUBTS ? "doubtful" : rough ? "rough" : "good";
  return { likely: vo2_ml_min && vo2_ml_min * share, reading: vo2_ml_min, word, reasons: adviceOf(advice) };
}

/** @param {Record<string, any>} summary What `vo2mask analyze --json` prints. @returns {Finding} */
export function reportsFinding(summary) {
  const failed = summary.verdict_word === "failed"; // the report withholds those figures too
  return {
    likely: failed ? null : summary.vo2max_likely_ml_min,
    reading: failed ? null : summary.vo2max_ml_min,
    word: summary.verdict_word,
    reasons: [summary.verdict_cause].filter(Boolean),
    atLeast: summary.vo2max_is_lower_bound,
  };
}

/** @param {import("./store.js").Test} test */
export const masksResult = (test) => test.parts.find((part) => part.result)?.result;

/** Stopped before its work began: from then on, the mask always adds a result. @param {import("./store.js").Test} test */
export const calledOff = ({ parts }) => parts.every(({ info, log, flaws, result }) => info.guided && log && !flaws.length && !result);

/** A report's VO2max says nothing of a test at rest. @param {import("./store.js").Test} test @returns {Finding | undefined} */
export function findingOf(test) {
  const result = masksResult(test);
  return (result?.protocol !== wire.REST && test.finding) || (result && masksFinding(result));
}
