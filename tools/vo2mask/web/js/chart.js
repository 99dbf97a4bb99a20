// The chart of VO2 and heart rate. A missing value leaves a gap.

import { clock, make } from "./dom.js";

/** @typedef {{seconds: number, vo2: number, heart: number}} Point */

const [LEFT, RIGHT, TOP, BOTTOM] = [34, 306, 8, 158]; // in the SVG's viewBox
const LINES = 4;
const LEAST_SPAN_S = 120;
const GAP_S = 7;
const HEART = { low: 40, step: 45 };

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** The smallest round number from this one up. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((step) => step * power >= least) * power;
}

function trace(points, key, x, { low, step }) {
  let last = -Infinity;
  const moves = points.filter((point) => Number.isFinite(point[key])).map((point) => {
    const pen = point.seconds - last > GAP_S ? "M" : "L";
    last = point.seconds;
    const y = BOTTOM - ((BOTTOM - TOP) * (point[key] - low)) / (LINES * step);
    return `${pen}${x(point.seconds).toFixed(1)} ${y.toFixed(1)}`;
  });
  return shape("path", { class: `trace ${key}`, d: moves.join("") });
}

function gridLine(line, vo2, heart) {
  const y = BOTTOM - ((BOTTOM - TOP) * line) / LINES;
  return [
    shape("line", { x1: LEFT, x2: RIGHT, y1: y, y2: y }),
    shape("text", { class: "vo2", x: LEFT - 5, y: y + 4, "text-anchor": "end" }, line * vo2.step),
    shape("text", { class: "heart", x: RIGHT + 5, y: y + 4 }, heart ? heart.low + line * heart.step : ""),
  ];
}

/** @returns {HTMLElement} */
export function newChart() {
  const caption = make("figcaption", { className: "row" }, make("span", { className: "vo2" }), make("span", { className: "heart" }));
  const plot = shape("svg", { viewBox: "0 0 334 180", role: "img", "aria-label": "VO₂ and heart rate over time" });
  return make("figure", { className: "chart" }, caption, plot);
}

/** @param {HTMLElement} chart @param {Point[]} points @param {{divisor: number, name: string}} unit */
export function drawChart(chart, points, { divisor, name }) {
  const first = 60 * Math.floor((points[0]?.seconds ?? 0) / 60);
  const span = LEAST_SPAN_S * Math.max(1, Math.ceil(((points.at(-1)?.seconds ?? 0) - first) / LEAST_SPAN_S));
  const x = (seconds) => LEFT + ((RIGHT - LEFT) * (seconds - first)) / span;
  const highest = points.reduce((most, point) => Math.max(most, point.vo2 || 0), 1000);
  const vo2 = { low: 0, step: roundStep(highest / divisor / LINES) };
  const heart = points.some((point) => point.heart) && HEART;
  const times = [0, span / 2, span].map((after) =>
    shape("text", { x: x(first + after), y: BOTTOM + 17, "text-anchor": "middle" }, clock(first + after)),
  );
  chart.querySelector("span.vo2").textContent = `VO₂, ${name}`;
  chart.querySelector("span.heart").textContent = heart ? "Heart rate, bpm" : "";
  chart.querySelector("svg").replaceChildren(
    ...Array.from({ length: LINES + 1 }, (_, line) => gridLine(line, vo2, heart)).flat(),
    ...times,
    trace(points, "heart", x, HEART),
    trace(points, "vo2", x, { low: 0, step: vo2.step * divisor }),
  );
}
