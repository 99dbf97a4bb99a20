// Joins the mask, or the demo, to the page.

import { Analyst } from "./analyst.js";
import { lastVo2max } from "./athletes.js";
import { offerAthletes, showAthletes, showWearer, watchWearer, whoIsTested } from "./athletes-view.js";
import { keepAwake } from "./awake.js";
import { chooseMask } from "./bluetooth.js";
import { Demo } from "./demo.js";
import { byId, clock, list, say, UserError } from "./dom.js";
import { calledOff } from "./finding.js";
import { offerProtocols, plan, screenHere } from "./guide-view.js";
import { LiveView } from "./live-view.js";
import { Mask } from "./mask.js";
import { recording, wire, wording } from "./protocol.js";
import { makeReport, ofAthlete, ofFiles, ofTest, showAnalyst, watchReport } from "./report-view.js";
import { showSettings, watchSettings } from "./settings-view.js";
import { allTests } from "./store.js";
import { showMaskTests, showPhoneTests, watchTests } from "./tests-view.js";
import { watchForUpdates } from "./updates.js";
import { calibrationWarnings, setupWarnings } from "./warnings.js";

const STATUS = { connecting: "Connecting…", reconnecting: "Reconnecting…", closed: "Not connected" };
const UNSCREENED_FIRMWARE = "0.1.0"; // asks the health questions only once, so the page has to
const TABS = ["live", "tests", "athletes", "settings"];

const live = new LiveView();
const analyst = new Analyst(() => showAnalyst(analyst));
/** @type {Mask | Demo | null} Null once it is closed. */
let source = null;
let tab = "live";
let reporting = false; // a report covers the tab
let clicks = 0;
let runningId;

/** @type {import("./mask.js").Listener} */
const listener = {
  sample(sample) {
    live.follow(source.info, source.part);
    live.add(sample);
    if (sample.channel === wire.LIVE || sample.channel === wire.GUIDE) drawLive();
  },
  changed: draw,
  finished: showResult,
  failed: (error) => say("error", error?.message ?? String(error)),
};

const connectedMask = () => (source instanceof Mask && source.status === "connected" ? source : null);

function madeUp() {
  if (source instanceof Demo) return "Demo at 20× speed: nobody is measured";
  if (source?.info?.demo) return "Mask in demo mode: nobody is measured";
  return source?.info?.mask_id === recording.EMULATED_ID && "Emulated mask: nobody is measured";
}

/** As a test starts, its athlete is looked up, and the analysis gets ready. */
async function followTest() {
  const id = source?.part?.testId;
  if (id === runningId || source?.job) return;
  runningId = id;
  live.name = "";
  if (!id) return;
  analyst.warmUp();
  await offerAthletes(""); // the next test asks again
  live.name = (await allTests()).find((test) => test.id === id)?.athlete?.name ?? "";
}

function drawLive() {
  const connected = source?.status === "connected";
  say("status", connected ? source.name : STATUS[source?.status ?? "closed"]);
  byId("status").dataset.status = source?.status ?? "closed";
  say("made-up", madeUp());
  followTest();
  say("elapsed", source?.part && clock(source.part.seconds));
  byId("choice").hidden = Boolean(source?.part) || source instanceof Demo;
  byId("stop").hidden = !source?.part;
  byId("controls").disabled = byId("choice").disabled = !connected || Boolean(source.job);
  if (connected) live.draw();
  else live.blank();
}

function drawJob() {
  say("asking", source?.asking && "Press the upper button on the mask to allow this.");
  byId("job").hidden = !source?.job || source.asking;
  say("job-text", source?.job);
  if (source?.progress) byId("progress").value = source.progress;
  else byId("progress").removeAttribute("value");
}

function draw() {
  if (source?.status === "closed") source = null;
  const view = reporting ? "report" : tab === "live" && !source ? "welcome" : tab;
  for (const each of [...TABS, "welcome", "report"]) byId(each).hidden = each !== view;
  document.body.dataset.view = view;
  byId("disconnect").hidden = !(source instanceof Mask);
  byId("out-of-reach").hidden = source?.status !== "reconnecting";
  document.body.classList.toggle("in-use", Boolean(source));
  if (source?.info) live.follow(source.info, source.part);
  showWearer(source?.info ?? {});
  list(byId("unready"), source?.info ? [...setupWarnings(source.info), ...calibrationWarnings(source.info)] : []);
  drawLive();
  drawJob();
  keepAwake(Boolean(source));
  showMaskTests(connectedMask()?.part ? null : connectedMask());
  showSettings(connectedMask());
  if (view === "tests" && !source?.job) showPhoneTests();
  if (view === "athletes") showAthletes((athlete, tests) => openReport(ofAthlete(analyst, athlete, tests)));
}

/** @param {"live" | "tests" | "athletes" | "settings"} name */
function openTab(name) {
  [tab, reporting] = [name, false];
  for (const each of TABS) byId(`tab-${each}`).ariaCurrent = each === name ? "page" : null;
  draw();
}

function coverWithReport() {
  reporting = true;
  draw();
  scrollTo(0, 0);
}

/** @param {import("./report-view.js").Subject} subject */
function openReport(subject) {
  makeReport(subject);
  coverWithReport();
}

/** The mask's result shows at once. The report follows, unless the coach has gone on to something else. */
async function showResult(testId) {
  const [before, test] = [clicks, (await allTests()).find(({ id }) => id === testId)];
  scrollTo(0, 0);
  if (!test || calledOff(test)) return;
  openTab("tests");
  if (analyst.trouble) return;
  say("preparing", "Making the report…");
  const made = await makeReport(ofTest(analyst, test));
  say("preparing", "");
  if (made && clicks === before && !source?.part) coverWithReport();
  else draw();
}

function openFiles({ target }) {
  if (target.files.length) openReport(ofFiles(analyst, [...target.files]));
  target.value = ""; // or choosing the same file again would do nothing
}

async function startGuided() {
  const { athlete, shared } = whoIsTested();
  const chosen = plan();
  const leftToMask = !shared && source.info.firmware !== UNSCREENED_FIRMWARE;
  const last = athlete ? lastVo2max(await allTests(), athlete, chosen[0]) : leftToMask ? null : 0;
  await source.startGuided(athlete, chosen, last, () => screenHere(source.info));
}

/** @param {Mask | Demo} chosen */
function use(chosen) {
  source = chosen;
  draw();
  source.run();
}

async function connect() {
  const device = await chooseMask();
  navigator.storage?.persist?.();
  if (!device) return;
  source?.close();
  use(new Mask(device, listener));
}

function openSettings() {
  openTab("settings");
  connectedMask()?.readSettings();
}

async function stopForAdvice() {
  await source.stop();
  alert(wording.ANY_YES);
}

const CLICKS = {
  connect,
  "choose-again": connect, // browsers on macOS and iOS forget a device that has been away for minutes
  demo: () => use(new Demo(listener)),
  start: async () => source.start(whoIsTested().athlete),
  "start-guided": startGuided,
  skip: () => source.skip(live.progress.step),
  "not-me": () => source.stop(),
  unwell: stopForAdvice,
  stop: () => (source instanceof Demo || confirm("Stop the test?")) && source.stop(),
  disconnect: () => source.close(),
  list: () => source.list(),
  "fetch-new": () => source.fetch(source.entries.filter((entry) => !entry.fetched)),
  "tab-live": () => openTab("live"),
  "tab-tests": () => openTab("tests"),
  "tab-athletes": () => openTab("athletes"),
  "close-report": () => openTab(tab),
  "open-file": () => byId("file").click(),
  "open-another": () => byId("file").click(),
  "tab-settings": openSettings,
  "read-settings": openSettings,
};

for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = action;
byId("file").onchange = openFiles;
offerProtocols();
watchWearer();
watchReport();
watchTests((test) => openReport(ofTest(analyst, test)));
addEventListener("athleteschange", draw);
addEventListener("click", () => clicks++);
watchSettings((patch) => source.changeSettings(patch));
addEventListener("click", () => say("error", ""), { capture: true });
addEventListener("unhandledrejection", (event) => {
  listener.failed(event.reason);
  if (event.reason instanceof UserError) event.preventDefault();
});
byId("connect").hidden = !navigator.bluetooth;
byId("insecure").hidden = isSecureContext;
byId("unsupported").hidden = !isSecureContext || Boolean(navigator.bluetooth);
openTab("live");
offerAthletes();
showAnalyst(analyst);
if (!navigator.connection?.saveData) analyst.fetch();
watchForUpdates((update) => Object.assign(byId("update"), { hidden: false, onclick: update }));
