// The list of athletes, the form for one, and the choice of who is being tested.

import { describe, wearerOf } from "./athletes.js";
import { byId, make, say, UserError } from "./dom.js";
import { calledOff } from "./finding.js";
import { limits } from "./protocol.js";
import { quantity, UNITS } from "./quantity.js";
import { allAthletes, allTests, deleteAthlete, saveAthlete } from "./store.js";

/** @typedef {import("./store.js").Athlete} Athlete */

const [UNCHOSEN, NAMELESS, NEW] = ["", "nameless", "new"];
const testsOf = (tests, athlete) => tests.filter((test) => test.athlete?.id === athlete.id);
const counted = (tests) => `${tests.length || "no"} test${tests.length === 1 ? "" : "s"}`;

/** @type {Athlete[]} */
let athletes = [];
/** @type {import("./athletes.js").Wearer} */
let onMask = {};

export const readMass = (text) => quantity(text, { name: "body mass", range: limits.mass_kg, units: UNITS.mass });
export const readAge = (text) => quantity(text, { name: "age", range: limits.age, units: UNITS.age });

/** @param {Athlete | undefined} before @returns {Athlete} */
function typedAthlete(before) {
  const name = byId("athlete-name").value.normalize().replace(/\s+/g, " ").trim();
  const [mass_kg, age] = [readMass(byId("athlete-mass").value), readAge(byId("athlete-age").value)];
  if (!name || !mass_kg || !age) throw new UserError("Give a name, a body mass and an age.");
  if (athletes.some((other) => other.id !== before?.id && other.name.toLowerCase() === name.toLowerCase())) {
    throw new UserError(`There is already an athlete called ${name}. Add an initial to tell them apart.`);
  }
  const aged = before && age === wearerOf(before).age ? {} : { age, ageGiven: Date.now() };
  const id = before?.id ?? crypto.getRandomValues(new Uint32Array(2)).join("-");
  return { ...before, id, name, mass_kg, ...aged, sex: byId("athlete-sex").value || null };
}

async function remove(athlete) {
  const tests = testsOf(await allTests(), athlete);
  const kept = tests.length ? ` Their ${counted(tests)} will stay on this phone, without a name.` : "";
  if (!confirm(`Delete ${athlete.name}?${kept}`)) return;
  await deleteAthlete(athlete);
  byId("athlete-dialog").close();
}

/** Opens the form, for a new athlete if none is given. @returns {Promise<Athlete | undefined>} As saved. */
export async function editAthlete(athlete) {
  const dialog = byId("athlete-dialog");
  const { mass_kg, age, sex } = athlete ? wearerOf(athlete) : {};
  const fields = { name: athlete?.name, mass: mass_kg, age, sex };
  for (const [field, value] of Object.entries(fields)) byId(`athlete-${field}`).value = value ?? "";
  say("athlete-title", athlete ? "Edit athlete" : "New athlete");
  say("athlete-error", "");
  const explain = (error) => say("athlete-error", error.message);
  let saved;
  const save = async () => {
    const typed = typedAthlete(athlete);
    await saveAthlete(typed);
    saved = typed;
    dialog.close();
  };
  byId("athlete-form").onsubmit = (event) => {
    event.preventDefault();
    save().catch(explain);
  };
  byId("athlete-cancel").onclick = () => dialog.close();
  Object.assign(byId("athlete-delete"), { hidden: !athlete, onclick: () => remove(athlete).catch(explain) });
  dialog.showModal();
  await new Promise((resolve) => (dialog.onclose = resolve));
  await offerAthletes(saved?.id);
  dispatchEvent(new Event("athleteschange"));
  return saved;
}

/** @param {string} nobody The words for no athlete. @returns {HTMLOptionElement[]} */
export function athleteOptions(nobody) {
  const named = athletes.map(({ id, name }) => new Option(name, id));
  return [...named, new Option(nobody, NAMELESS), new Option("New athlete…", NEW)];
}

/** The athlete in a select of `athleteOptions`, once a new one has been typed. Null is no name, and undefined is no choice. */
export async function picked({ value }) {
  if (value === NEW) return editAthlete();
  return value === NAMELESS ? null : athletes.find(({ id }) => id === value);
}

/** @param {HTMLSelectElement} select @param {Athlete | null | undefined} athlete */
export function pick(select, athlete) {
  select.value = athlete?.id ?? NAMELESS;
}

/** With athletes on the list, nobody is chosen until the coach says who. @param {string} [id] */
export async function offerAthletes(id = byId("wearer").value) {
  athletes = await allAthletes();
  const prompt = Object.assign(new Option("Choose…", UNCHOSEN), { disabled: true });
  byId("wearer").replaceChildren(prompt, ...athleteOptions("No name"));
  byId("wearer").value = !athletes.length ? NAMELESS : athletes.some((each) => each.id === id) ? id : UNCHOSEN;
  showWearer();
}

const chosen = () => athletes.find(({ id }) => id === byId("wearer").value);

/** @param {import("./athletes.js").Wearer} held What the mask's settings say. */
export function showWearer(held = onMask) {
  onMask = held;
  const athlete = chosen();
  const massless = held.mass_kg ? "" : " The ramp may not suit the wearer.";
  const nameless = byId("wearer").value === NAMELESS && `The mask is set for: ${describe(held)}.${massless}`;
  say("wearer-facts", athlete ? describe(wearerOf(athlete)) : nameless);
  byId("edit-wearer").hidden = !athlete;
}

/** Who is being tested. With no name on a phone that has athletes, the mask's earlier results are somebody else's. */
export function whoIsTested() {
  if (!chosen() && byId("wearer").value !== NAMELESS) throw new UserError("Choose who is being tested.");
  return { athlete: chosen(), shared: athletes.length > 0 };
}

export function watchWearer() {
  byId("wearer").onchange = async () => {
    await picked(byId("wearer"));
    showWearer();
  };
  byId("edit-wearer").onclick = () => editAthlete(chosen());
  byId("add-athlete").onclick = () => editAthlete();
}

/** @param {(athlete: Athlete, tests: import("./store.js").Test[]) => void} showProgress */
export async function showAthletes(showProgress) {
  const [everyone, tests] = await Promise.all([allAthletes(), allTests()]);
  const row = (athlete) => {
    const own = testsOf(tests, athlete).filter((test) => !calledOff(test));
    return make(
      "li",
      { className: "card stack" },
      make("div", {}, make("h3", {}, athlete.name), make("p", { className: "quiet" }, `${describe(wearerOf(athlete))} · ${counted(own)}`)),
      make(
        "div",
        { className: "row buttons" },
        make("button", { className: "primary", disabled: !own.length, onclick: () => showProgress(athlete, own) }, "Progress"),
        make("button", { onclick: () => editAthlete(athlete) }, "Edit"),
      ),
    );
  };
  byId("athlete-list").replaceChildren(...everyone.map(row));
  byId("no-athletes").hidden = everyone.length > 0;
}
