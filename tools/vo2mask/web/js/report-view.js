// Shows the desktop's report for a stored test or a file, or an athlete's progress page.

import { readAge, readMass } from "./athletes-view.js";
import { byId, list, say, UserError } from "./dom.js";
import { reportsFinding } from "./finding.js";
import { metaOf, nameOf, safeName, zipOf } from "./folder.js";
import { handOver, share } from "./save.js";
import { relabel } from "./store.js";

/** @typedef {import("./store.js").Test} Test */
/**
 * What a page is made from.
 * @typedef {object} Subject
 * @property {"test" | "file" | "progress"} kind
 * @property {Record<string, any>} fields What the form starts with.
 * @property {(fields: Record<string, string>, adjusted: boolean) => Promise<import("./analyst.js").Reply & {name: string}>} make
 */

const MOST_TESTS = 30;
const form = byId("adjust-form");
const frame = byId("report-frame");

/** @param {Test} test */
const inputOf = async (test) => ({ files: [await zipOf(test)], options: test.options ?? {} });

/** The coach's changes are stored once the analysis has accepted them. @param {Test} test @returns {Subject} */
export function ofTest(analyst, test) {
  const { mass_kg, age, sex } = metaOf(test);
  async function make({ mass_kg, age_years, sex, athlete, columns, test: sheet, ...options }, adjusted) {
    const wearer = { mass_kg: readMass(mass_kg), age: readAge(age_years), sex: sex || null };
    const changed = { ...test, wearer, options };
    const reply = await analyst.analyse([await inputOf(changed)]);
    if (reply.summary) {
      const finding = test.parts.some((part) => part.open) ? undefined : reportsFinding(JSON.parse(reply.summary));
      await relabel(test.id, { finding, ...(adjusted && { wearer, options }) });
    }
    return { ...reply, name: nameOf(test) };
  }
  return { kind: "test", fields: { mass_kg, age_years: age, sex, ...test.options }, make };
}

/** @param {File[]} files @returns {Subject} */
export function ofFiles(analyst, files) {
  const name = files.length > 1 ? "vo2mask" : files[0].name.replace(/\.\w+$/, "");
  return { kind: "file", fields: {}, make: async (options) => ({ ...(await analyst.analyse([{ files, options }])), name }) };
}

/** @param {import("./store.js").Athlete} athlete @param {Test[]} tests Newest first. @returns {Subject} */
export function ofAthlete(analyst, athlete, tests) {
  async function make() {
    const inputs = await Promise.all(tests.slice(0, MOST_TESTS).reverse().map(inputOf));
    const reply = await analyst.analyse(inputs, true);
    const refused = reply.refused.map((message) => `A test was left out. ${message}`);
    if (tests.length > MOST_TESTS) refused.push(`Only the newest ${MOST_TESTS} tests are shown.`);
    return { ...reply, refused, name: safeName(athlete.name) };
  }
  return { kind: "progress", fields: {}, make };
}

/** @type {Subject | null} */
let subject = null;
let latest = 0; // numbers the requests, since only the newest may be shown
/** @type {{html?: File, json?: File}} */
let shown = {};

function show({ html, summary, refused, name }) {
  const what = summary ? "report" : "progress";
  shown = {
    html: html && new File([html], `${name}-${what}.html`, { type: "text/html" }),
    json: summary && new File([summary], `${name}-summary.json`, { type: "application/json" }),
  };
  list(byId("report-notes"), refused);
  frame.hidden = byId("save-report").hidden = !html;
  frame.srcdoc = html ?? "";
  byId("share-report").hidden = !html || !navigator.canShare?.({ files: [shown.html] });
  byId("save-summary").hidden = !summary;
}

/** Returns whether there is a page. */
async function refresh(adjusted) {
  const request = ++latest;
  byId("adjust-fields").disabled = true;
  say("report-wait", "Making the report…");
  const fields = Object.fromEntries([...form.querySelectorAll("[name]")].map(({ name, value }) => [name, value.trim()]));
  const reply = await subject.make(fields, adjusted).catch((error) => {
    if (!(error instanceof UserError)) console.warn(error);
    return { refused: [error.message] };
  });
  if (request !== latest) return false;
  show(reply);
  say("report-wait", "");
  byId("adjust-fields").disabled = false;
  if (reply.html) byId("adjust").open = false;
  return Boolean(reply.html);
}

/** @param {Subject} chosen @returns {Promise<boolean>} Whether its page is now in the view. */
export function makeReport(chosen) {
  subject = chosen;
  show({ refused: [] });
  for (const field of form.querySelectorAll("[name]")) field.value = chosen.fields[field.name] ?? "";
  byId("report").dataset.kind = chosen.kind;
  byId("adjust").open = false;
  return refresh(false);
}

/** The frame runs no script, so the page fits it to its content. */
function fitFrame() {
  const content = frame.contentDocument?.documentElement;
  if (content) frame.style.height = `${Math.ceil(content.getBoundingClientRect().height)}px`;
}

export function watchReport() {
  form.onsubmit = (event) => {
    event.preventDefault();
    refresh(true);
  };
  const resized = new ResizeObserver(() => requestAnimationFrame(fitFrame));
  frame.onload = () => {
    resized.disconnect();
    for (const element of [frame, frame.contentDocument.documentElement]) resized.observe(element);
  };
  byId("save-report").onclick = () => handOver(shown.html, "Save");
  byId("share-report").onclick = () => share(shown.html, "Share");
  byId("save-summary").onclick = () => handOver(shown.json, "Save .json");
}

/** @param {import("./analyst.js").Analyst} analyst */
export function showAnalyst({ progress, trouble }) {
  const megabytes = (bytes) => (bytes / 1e6).toFixed(1);
  byId("runtime").hidden = !progress;
  if (progress) {
    say("runtime-text", `Fetching the analysis, once: ${progress.map(megabytes).join(" of ")} MB`);
    byId("runtime-progress").value = progress[0] / progress[1];
  }
  say("no-analysis", trouble && `${trouble} You can still save a test, and give it to “vo2mask analyze” on a computer.`);
}
