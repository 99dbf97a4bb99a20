// The form for the mask's settings: the wearer, the air pressure, the strap and the trainer.

import { readAge, readMass } from "./athletes-view.js";
import { chooseName } from "./bluetooth.js";
import { byId, say } from "./dom.js";
import { limits } from "./protocol.js";
import { quantity, UNITS } from "./quantity.js";

const NAME_LENGTH = 29;
const ALTITUDE = { name: "altitude", range: [-430, 5000], units: UNITS.altitude };
const PRESSURE = { name: "air pressure", range: limits.pressure_hpa, units: UNITS.pressure };
const deviceName = (text) => [...text.trim()].slice(0, NAME_LENGTH).join(""); // the mask matches its start

/** How to read each field, whose id is its setting's name. */
const FIELDS = {
  mass_kg: readMass,
  age: readAge,
  sex: (text) => text || null,
  pressure_hpa: (text) => quantity(text, PRESSURE),
  strap: deviceName,
  trainer: deviceName,
};
const SERVICES = { strap: [0x180d], trainer: [0x1818, 0x1826] };

let shown = null;

/** By the standard atmosphere. */
function pressureFromAltitude() {
  const metres = quantity(byId("altitude").value, ALTITUDE);
  if (metres !== null) byId("pressure_hpa").value = Math.round(1013.25 * (1 - 2.25577e-5 * metres) ** 5.25588);
}

function changes() {
  pressureFromAltitude();
  const typed = Object.entries(FIELDS).map(([name, read]) => [name, read(byId(name).value)]);
  return Object.fromEntries(typed.filter(([name, value]) => name in shown && value !== shown[name]));
}

/** @param {import("./mask.js").Mask | null} mask Null unless one is connected. */
export function showSettings(mask) {
  const settings = mask?.settings ?? null;
  byId("settings-form").hidden = !settings;
  byId("read-settings").hidden = !mask || Boolean(settings || mask.job);
  byId("settings-fields").disabled = Boolean(mask?.job);
  const running = mask?.part && "During a test, only the body mass can change.";
  say("settings-hint", mask ? running : "Connect to a mask to see its settings.");
  for (const name of Object.keys(FIELDS)) {
    byId(name).disabled = !(name in (settings ?? {})) || Boolean(running && name !== "mass_kg");
    if (settings && settings !== shown) byId(name).value = settings[name] ?? "";
  }
  if (settings !== shown) byId("altitude").value = "";
  for (const id of ["altitude", "find-strap", "find-trainer"]) byId(id).disabled = Boolean(running);
  shown = settings ?? shown;
}

/** @param {(patch: object) => Promise<void>} store */
export function watchSettings(store) {
  byId("settings-form").oninput = () => say("saved", "");
  byId("altitude").onchange = async () => pressureFromAltitude();
  byId("pressure_hpa").oninput = () => (byId("altitude").value = "");
  byId("settings-form").onsubmit = async (event) => {
    event.preventDefault();
    const before = shown;
    await store(changes());
    say("saved", shown !== before && "Saved on the mask.");
  };
  for (const [name, services] of Object.entries(SERVICES)) {
    byId(`find-${name}`).onclick = async () => {
      byId(name).value = (await chooseName(services)) ?? byId(name).value;
    };
  }
}
