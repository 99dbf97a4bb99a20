// Putting values on the page. They only ever go in as text.

/** Something for the user to put right, as opposed to a bug. */
export class UserError extends Error {}

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/** Shows the element with this text, or hides it if there is none. */
export function say(id, text) {
  const element = byId(id);
  element.hidden = !text;
  if (element.textContent !== (text || "")) element.textContent = text || "";
}

/** @param {string} tag @param {object} properties @param {...(Node | string)} children */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Fills a list with these texts, unless it has them already. @param {string[]} texts */
export function list(element, texts) {
  if (element.textContent !== texts.join("")) element.replaceChildren(...texts.map((text) => make("li", {}, text)));
  return element;
}

/** @param {number} value @param {number} decimals */
export const figure = (value, decimals = 0) => (Number.isFinite(value) ? value.toFixed(decimals) : "–");

/** @param {number} seconds */
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** VO2 is shown for each kilogram if the body mass is known. @param {number | null} massKg */
export function vo2Unit(massKg) {
  return massKg > 0 ? { divisor: massKg, decimals: 1, name: "mL/kg/min" } : { divisor: 1, decimals: 0, name: "mL/min" };
}
