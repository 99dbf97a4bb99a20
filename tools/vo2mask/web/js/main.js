// Joins the mask, or the demo, to the page.

import { keepAwake } from "./awake.js";
import { chooseMask } from "./bluetooth.js";
import { Demo } from "./demo.js";
import { byId, clock, list, say, UserError } from "./dom.js";
import { offerProtocols, plan } from "./guide-view.js";
import { LiveView } from "./live-view.js";
import { Mask } from "./mask.js";
import { recording, wire, wording } from "./protocol.js";
import { showSettings, watchSettings } from "./settings-view.js";
import { showMaskTests, showPhoneTests } from "./tests-view.js";
import { watchForUpdates } from "./updates.js";
import { setupWarnings } from "./warnings.js";

const STATUS = { connecting: "Connecting…", reconnecting: "Reconnecting…", closed: "Not connected" };
const TABS = ["live", "tests", "settings"];

const live = new LiveView();
/** @type {Mask | Demo | null} Null once it is closed. */
let source = null;
let tab = "live";

/** @type {import("./mask.js").Listener} */
const listener = {
  sample(sample) {
    live.follow(source.info, source.part);
    live.add(sample);
    if (sample.channel === wire.LIVE || sample.channel === wire.GUIDE) drawLive();
  },
  changed: draw,
  finished() {
    openTab("tests");
    scrollTo(0, 0);
  },
  failed: (error) => say("error", error?.message ?? String(error)),
};

const connectedMask = () => (source instanceof Mask && source.status === "connected" ? source : null);

function madeUp() {
  if (source instanceof Demo) return "Demo at 20× speed: nobody is measured";
  if (source?.info?.demo) return "Mask in demo mode: nobody is measured";
  return source?.info?.mask_id === recording.EMULATED_ID && "Emulated mask: nobody is measured";
}

function drawLive() {
  const connected = source?.status === "connected";
  say("status", connected ? source.name : STATUS[source?.status ?? "closed"]);
  byId("status").dataset.status = source?.status ?? "closed";
  say("made-up", madeUp());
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
  byId("welcome").hidden = tab !== "live" || Boolean(source);
  byId("live").hidden = tab !== "live" || !source;
  byId("tests").hidden = tab !== "tests";
  byId("settings").hidden = tab !== "settings";
  byId("disconnect").hidden = !(source instanceof Mask);
  byId("out-of-reach").hidden = source?.status !== "reconnecting";
  document.body.classList.toggle("in-use", Boolean(source));
  if (source?.info) live.follow(source.info, source.part);
  const massless = source?.info?.mass_kg ? [] : ["No body mass is set, so the ramp may not suit the wearer."];
  list(byId("unready"), source?.info ? [...massless, ...setupWarnings(source.info)] : []);
  drawLive();
  drawJob();
  keepAwake(Boolean(source));
  showMaskTests(connectedMask()?.part ? null : connectedMask());
  showSettings(connectedMask());
  if (tab === "tests" && !source?.job) showPhoneTests();
}

/** @param {"live" | "tests" | "settings"} name */
function openTab(name) {
  tab = name;
  for (const each of TABS) byId(`tab-${each}`).ariaCurrent = each === name ? "page" : null;
  draw();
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
  start: () => source.start(),
  "start-guided": async () => source.startGuided(plan()),
  skip: () => source.skip(live.progress.step),
  unwell: stopForAdvice,
  stop: () => (source instanceof Demo || confirm("Stop the test?")) && source.stop(),
  disconnect: () => source.close(),
  list: () => source.list(),
  "fetch-new": () => source.fetch(source.entries.filter((entry) => !entry.fetched)),
  "tab-live": () => openTab("live"),
  "tab-tests": () => openTab("tests"),
  "tab-settings": openSettings,
  "read-settings": openSettings,
};

for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = action;
offerProtocols();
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
watchForUpdates((update) => Object.assign(byId("update"), { hidden: false, onclick: update }));
