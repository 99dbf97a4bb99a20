// Joins the mask, or the demo, to the page.

import { keepAwake } from "./awake.js";
import { chooseMask } from "./bluetooth.js";
import { Demo } from "./demo.js";
import { byId, clock, say } from "./dom.js";
import { LiveView } from "./live-view.js";
import { Mask } from "./mask.js";
import { limits, recording, wire } from "./protocol.js";
import { showMaskTests, showPhoneTests } from "./tests-view.js";
import { watchForUpdates } from "./updates.js";

const STATUS = { connecting: "Connecting…", reconnecting: "Reconnecting…", closed: "Not connected" };

const live = new LiveView();
/** @type {Mask | Demo | null} Null once it is closed. */
let source = null;
let tab = "live";
let shownMass;

/** @type {import("./mask.js").Listener} */
const listener = {
  sample(sample) {
    live.follow(source.info, source.part);
    live.add(sample);
    if (sample.channel === wire.LIVE) drawLive();
  },
  changed: draw,
  finished: () => openTab("tests"),
  failed: (error) => say("error", error?.message ?? String(error)),
};

function madeUp() {
  if (source instanceof Demo) return "Demo at 10× speed: nobody is measured";
  if (source?.info?.demo) return "Mask in demo mode: nobody is measured";
  return source?.info?.mask_id === recording.EMULATED_ID && "Emulated mask: nobody is measured";
}

function drawLive() {
  const connected = source?.status === "connected";
  say("status", connected ? source.name : STATUS[source?.status ?? "closed"]);
  byId("status").dataset.status = source?.status ?? "closed";
  say("made-up", madeUp());
  say("elapsed", source?.part && clock(source.part.seconds));
  byId("start").hidden = Boolean(source?.part);
  byId("stop").hidden = !source?.part;
  byId("controls").disabled = byId("mass-fields").disabled = !connected || Boolean(source.job);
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
  byId("mass-form").hidden = byId("disconnect").hidden = !(source instanceof Mask);
  document.body.classList.toggle("in-use", Boolean(source));
  if (source?.info) live.follow(source.info, source.part);
  if (shownMass !== source?.info?.mass_kg) byId("mass").value = (shownMass = source?.info?.mass_kg) ?? "";
  drawLive();
  drawJob();
  keepAwake(Boolean(source));
  showMaskTests(source?.status === "connected" && !source.part ? source : null);
  if (tab === "tests" && !source?.job) showPhoneTests();
}

/** @param {"live" | "tests"} name */
function openTab(name) {
  tab = name;
  for (const each of ["live", "tests"]) byId(`tab-${each}`).ariaCurrent = each === name ? "page" : null;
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
  if (device) use(new Mask(device, listener));
}

function setMass(event) {
  event.preventDefault();
  const kg = Number(byId("mass").value.replace(",", "."));
  const [low, high] = limits.MASS_KG;
  if (kg >= low && kg <= high) source.setMass(kg);
  else say("error", `Give the body mass in kilograms, from ${low} to ${high}.`);
}

const CLICKS = {
  connect,
  demo: () => use(new Demo(listener)),
  start: () => source.start(),
  stop: () => (source instanceof Demo || confirm("Stop the test?")) && source.stop(),
  disconnect: () => source.close(),
  list: () => source.list(),
  "fetch-new": () => source.fetch(source.entries.filter((entry) => !entry.fetched)),
  "tab-live": () => openTab("live"),
  "tab-tests": () => openTab("tests"),
};

for (const [id, action] of Object.entries(CLICKS)) byId(id).onclick = action;
byId("mass-form").onsubmit = setMass;
addEventListener("click", () => say("error", ""), { capture: true });
addEventListener("unhandledrejection", ({ reason }) => listener.failed(reason));
byId("connect").hidden = !navigator.bluetooth;
byId("insecure").hidden = isSecureContext;
byId("unsupported").hidden = !isSecureContext || Boolean(navigator.bluetooth);
openTab("live");
watchForUpdates((update) => Object.assign(byId("update"), { hidden: false, onclick: update }));
