// Choosing a guided test, and showing its step as the mask's screen does.

import { describe } from "./athletes.js";
import { byId, clock, list, make, say } from "./dom.js";
import { adviceOf, loadText, loadUnit, onBike, typeset, wordsOf } from "./guided.js";
import { limits, wire, wording } from "./protocol.js";
import { quantity, UNITS } from "./quantity.js";

const REMEMBERED = "vo2mask-protocol";
const LEAVE = {
  [wire.STEP_SCREENING]: "No to every question",
  [wire.STEP_CONSENT]: "No, set it by hand",
  [wire.STEP_WORK]: "Finished",
};

const chosen = () => Number(byId("protocol").value);
const risesEach = (protocol) => (protocol === wire.BIKE_RAMP || protocol === wire.RUN_RAMP ? "minute" : "step");

function showChoice() {
  const protocol = chosen();
  byId("control-row").hidden = !onBike(protocol);
  byId("loads").hidden = protocol === wire.REST;
  say("first-label", `First load, ${loadUnit(protocol)}`);
  say("increment-label", `Rise each ${risesEach(protocol)}, ${loadUnit(protocol)}`);
  byId("first").value = byId("increment").value = "";
}

export function offerProtocols() {
  const options = wording.PROTOCOLS.map((name, value) => make("option", { value }, name)).slice(1);
  byId("protocol").replaceChildren(...options);
  byId("protocol").value = localStorage.getItem(REMEMBERED) ?? wire.BIKE_RAMP;
  byId("protocol").onchange = () => {
    localStorage.setItem(REMEMBERED, chosen());
    showChoice();
  };
  showChoice();
  list(byId("questions"), wording.QUESTIONS);
  say("stop-reasons", wording.STOP_AT_ONCE);
}

/** START_GUIDED's arguments after the token. For a load of 0 the mask chooses. */
export function plan() {
  const protocol = chosen();
  const units = onBike(protocol) ? UNITS.power : UNITS.speed;
  const load = (id, name) => quantity(byId(id).value, { name, range: limits.LOADS[loadUnit(protocol)][id], units });
  const loads = [load("first", "first load"), load("increment", "rise")].map((value) => Math.round(10 * value));
  return [protocol, Number(onBike(protocol) && byId("control").checked), ...loads];
}

/** For firmware that would leave the questions out once anybody had answered them. @param {import("./packets.js").Info} info */
export function screenHere(info) {
  const old = "This mask's firmware is old, and may size the test for an earlier wearer. Check the loads as they rise.";
  const questions = wording.QUESTIONS.map((question, at) => `${at + 1}. ${question}`).join("\n");
  return confirm(`${old}\n\nThe wearer: ${describe(info)}.\n\n${questions}\n\nPress OK only for no to every question.`);
}

/** Who the mask takes the wearer to be, and the loads that it has chosen. @param {import("./packets.js").Info} info */
function showPlan(info, name) {
  const { protocol, first, increment } = info.guided;
  say("plan-wearer", `${name ? `${name}: ` : ""}${describe(info)}`);
  say("plan-loads", `${wording.PROTOCOLS[protocol]} from ${loadText(protocol, first)}, up ${loadText(protocol, increment)} a ${risesEach(protocol)}.`);
}

/**
 * @param {ReturnType<import("./guided.js").progressOf> | null} now Null unless the mask leads a test.
 * @param {import("./packets.js").Info} info That test's. @param {string} name Its athlete's.
 */
export function showStep(now, info, name) {
  const screening = now?.step === wire.STEP_SCREENING;
  byId("guide").hidden = byId("skip").hidden = !now;
  byId("screening").hidden = byId("unwell").hidden = !screening;
  byId("reasons").hidden = !screening && now?.step !== wire.STEP_WARM_UP;
  byId("readings").hidden = screening;
  if (document.body.classList.contains("screening") !== screening) scrollTo(0, 0);
  document.body.classList.toggle("screening", screening);
  document.body.classList.toggle("guided", Boolean(now));
  if (!now) return;
  byId("plan").hidden = now.step > wire.STEP_SETTLE || now.protocol === wire.REST;
  showPlan(info, name);
  const [title, instruction] = wordsOf(now);
  const held = now.trainer === wire.TRAINER_HELD;
  say("step", title);
  say("instruction", instruction);
  say("countdown", Number.isFinite(now.left) ? `${clock(now.left)} left` : clock(now.seconds));
  byId("load").hidden = Number.isNaN(now.load);
  say("load-label", held ? "The trainer is set to" : "Set the load to");
  say("load-value", loadText(now.protocol, now.load));
  say("cadence", now.rpm >= 0 && `${now.rpm} rpm`);
  const trainer = typeset(wording.TRAINER[now.trainer] ?? "");
  list(byId("advice"), [trainer, ...adviceOf(now.advice & ~(wire.LOAD_PLANNED | wire.MADE_UP))].filter(Boolean));
  say("skip", LEAVE[now.step] ?? "Skip this step");
  if (now.step === wire.STEP_CONSENT) say("instruction", `${instruction} Press the mask's upper button to allow it.`);
}
