// The lists of tests: those on this phone, and those on the mask.

import { describe, differences, wearerOf } from "./athletes.js";
import { athleteOptions, pick, picked } from "./athletes-view.js";
import { byId, clock, make, say } from "./dom.js";
import { calledOff } from "./finding.js";
import { metaOf } from "./folder.js";
import { resultOf } from "./guided.js";
import { details, outcome, resultNodes } from "./result-view.js";
import { save } from "./save.js";
import { allTests, deleteTest, relabel } from "./store.js";

const LOG_BYTES_A_MINUTE = 1920; // at 10 Hz
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Whether the user has folded or unfolded a test's chart, by its id. The newest starts unfolded. */
const unfolded = new Map();
/** @type {(test: import("./store.js").Test) => void} */
let openReport;

/** @param {typeof openReport} open */
export function watchTests(open) {
  openReport = open;
}

/** The mask may still have been set for the wearer before, so the coach says whose facts hold. */
async function give(test, athlete) {
  const recorded = metaOf(test);
  const theirs = athlete && wearerOf(athlete, test.parts[0].started ?? Date.now());
  const differs = theirs && Object.keys(differences(theirs, recorded)).length > 0;
  const use = differs && confirm(`This test was recorded for: ${describe(recorded)}.\n\nUse ${athlete.name}'s instead: ${describe(theirs)}?`);
  await relabel(test.id, { athleteId: athlete?.id, ...(use && { wearer: theirs, finding: undefined }) });
}

function athleteChoice(test) {
  const select = make("select", {}, ...athleteOptions("No name"));
  pick(select, test.athlete);
  select.onchange = async () => {
    const athlete = await picked(select);
    if (athlete !== undefined) await give(test, athlete);
    await showPhoneTests();
  };
  return make("label", { className: "row whose" }, "Athlete", select);
}

async function remove(test) {
  if (!confirm("Delete this test from the phone? Unless you have saved it, this may be its only copy.")) return;
  await deleteTest(test);
  await showPhoneTests();
}

function summary({ parts }) {
  const { info } = parts[0];
  return [
    `${clock(parts.reduce((sum, part) => sum + part.seconds, 0))} min`,
    !info.replay && `mask ${info.mask_id}${info.test ? `, test ${info.test}` : ""}`,
  ].filter(Boolean);
}

function notes({ parts }) {
  const lacksLog = parts.some(({ info, log }) => info.test && !log && !info.replay);
  if (parts.some((part) => part.open)) return ["Not finished. So far this holds only what the phone heard."];
  return [
    lacksLog && "The mask's log is missing, so there may be gaps. Fetch it from the mask.",
    parts.length > 1 && "The mask restarted during this test.",
    ...new Set(parts.flatMap((part) => part.flaws)),
  ].filter(Boolean);
}

function foldedChart(test, newest) {
  const { id } = test;
  const heading = make("summary", {}, "Chart");
  const fold = make("details", { open: unfolded.get(id) ?? newest }, heading);
  heading.onclick = () => void unfolded.set(id, !fold.open);
  fold.ontoggle = async () => fold.open && fold.replaceChildren(heading, ...(await details(test)));
  return fold;
}

function phoneRow(test, index) {
  const { demo, emulated } = metaOf(test);
  const { started } = test.parts[0];
  const [heading, ...facts] = [test.athlete?.name, started ? DATE.format(started) : "Date unknown", ...summary(test)].filter(Boolean);
  const title = make("h3", {}, heading);
  if (demo || emulated) title.append(make("span", { className: "tag" }, demo ? "Demo" : "Emulated"));
  return make(
    "li",
    { className: "card" },
    title,
    make("p", { className: "quiet" }, facts.join(" · ")),
    ...outcome(test),
    ...notes(test).map((text) => make("p", { className: "note" }, text)),
    foldedChart(test, index === 0 && !calledOff(test)),
    athleteChoice(test),
    make(
      "div",
      { className: "row" },
      make("button", { className: "primary", onclick: () => openReport(test) }, "Report"),
      make("button", { onclick: () => save(test) }, "Save .zip"),
      make("button", { className: "delete", onclick: () => remove(test) }, "Delete"),
    ),
  );
}

export async function showPhoneTests() {
  const tests = await allTests();
  byId("phone-tests").replaceChildren(...tests.map(phoneRow));
  byId("no-tests").hidden = tests.length > 0;
}

function maskRow(mask, entry) {
  const minutes = Math.max(1, Math.round(entry.size / LOG_BYTES_A_MINUTE));
  const facts = make("p", { className: "quiet" }, `about ${minutes} min · ${entry.fetched ? "fetched" : "new"}`);
  const button = make("button", { onclick: () => mask.fetch([entry]) }, "Fetch");
  return make("li", { className: "card row" }, make("div", {}, make("h3", {}, `Test ${entry.number}`), facts), button);
}

function keptResult(sample) {
  return make("li", { className: "card" }, make("h3", {}, `Result of test ${sample.values[0]}`), ...resultNodes(resultOf(sample)));
}

/** @param {import("./mask.js").Mask | null} mask Null unless one is connected and runs no test. */
export function showMaskTests(mask) {
  const entries = mask?.entries;
  byId("mask-shelf").disabled = !mask || Boolean(mask.job);
  byId("mask-tests").replaceChildren(...(entries ?? []).map((entry) => maskRow(mask, entry)).reverse());
  byId("mask-results").replaceChildren(...(entries ? mask.results : []).map(keptResult).reverse());
  byId("fetch-new").hidden = !entries?.some((entry) => !entry.fetched);
  const empty = entries?.length === 0 && "The mask holds no tests.";
  say("shelf-hint", mask ? empty : "Connect between tests to fetch what the mask has stored.");
}
