// The flags of a LIVE packet, in words.

import { wire } from "./protocol.js";

// Hard work takes CO2 beyond the SCD30's range in nearly every test. That costs only the RER.
const NO_WARNING = wire.DEMO | wire.CO2_CLIPPED;
const WARNINGS = [
  [wire.SENSOR_FAULT, "A sensor has a fault. The mask's screen names it."],
  [wire.FLOW_LIMIT, "Flow is at the sensor's limit, so values read low."],
  [wire.NO_BASELINE, "No room-air baseline. Take the mask off for a minute or two."],
  [wire.STALE_AIR, "The mask started in stale air. Air it before a test."],
  [wire.O2_SETTLING, "The O₂ cell is still settling. Wait before a test."],
  [wire.O2_WORN, "The O₂ cell is worn out. Replace it."],
  [wire.BATTERY_LOW, "The mask's battery is low."],
  [wire.DISK_LOW, "The mask has room for under an hour. Fetch its tests."],
  [wire.DISK_FULL, "The mask's storage is full. Only this phone records, so keep it close."],
  [wire.SETTINGS_DAMAGED, "The mask's settings are damaged, so it uses defaults."],
  [wire.CRASHED, "Part of the firmware crashed. Run “vo2mask doctor”."],
];

/** @param {number} flags @returns {string[]} */
export function warningsOf(flags) {
  const unknown = WARNINGS.reduce((left, [flag]) => left & ~flag, flags & ~NO_WARNING);
  const texts = WARNINGS.filter(([flag]) => flags & flag).map(([, text]) => text);
  return unknown ? [...texts, "The mask has a warning that this page does not know. See its screen."] : texts;
}

// What those that came during a test mean for its result.
const AFTERWARDS = [
  [wire.SENSOR_FAULT, "A sensor failed during the test, so values are missing."],
  [wire.FLOW_LIMIT, "Flow reached the sensor's limit, so the peak reads low."],
  [wire.NO_BASELINE, "The mask had no room air to compare with, so VO₂ may be far off."],
  [wire.STALE_AIR, "The mask started in stale air, so VO₂ may be off."],
  [wire.O2_SETTLING, "The O₂ cell had not settled, so VO₂ may be off."],
  [wire.O2_WORN, "The O₂ cell is worn out. Do not rely on this result."],
  [wire.SETTINGS_DAMAGED, "The mask's settings were damaged, so it had no calibration."],
  [wire.CRASHED, "Part of the firmware crashed. Run “vo2mask doctor”."],
];

/** @param {number} flags @returns {string[]} */
export const warningsAfter = (flags) => AFTERWARDS.filter(([flag]) => flags & flag).map(([, text]) => text);

/** What the mask's set-up lacks for a sound result. @param {import("./packets.js").Info} info @returns {string[]} */
export function setupWarnings({ pressure_hpa, sensors, tube, calibration }) {
  const barometer = Object.keys(sensors ?? {}).some((name) => /^bm[pe]/.test(name));
  return [
    !pressure_hpa && !barometer && "No air pressure is set, so sea level is assumed. On high ground VO₂ then reads too high.",
    tube?.known === false && !calibration?.reynolds?.length && "The tube's size is unknown. It needs a syringe calibration before it gives VO₂.",
  ].filter(Boolean);
}

/** @param {import("./packets.js").Info} info @returns {string[]} */
export function calibrationWarnings({ calibration }) {
  const { o2_mixture_pct, o2_offset_pct, bag_ratio } = calibration ?? {};
  return (o2_mixture_pct || o2_offset_pct) && bag_ratio ? [] : ["The mask is not fully calibrated, so its results are rough."];
}
