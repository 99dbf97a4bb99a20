// The live numbers. They are the mask's own, and vanish when it falls silent.

import { drawChart, newChart } from "./chart.js";
import { byId, figure, list, say, vo2Unit } from "./dom.js";
import { showStep } from "./guide-view.js";
import { progressOf } from "./guided.js";
import { heartRate, msSince, results } from "./packets.js";
import { wire } from "./protocol.js";
import { warningsOf } from "./warnings.js";

const STALE_MS = 3.5 * wire.SLOW_PERIOD_MS;
const MOST_POINTS = 3600; // two hours

export class LiveView {
  /** The guided test's step, while the mask leads one. */
  progress = null;
  /** Of the athlete who is being tested, if there is one. */
  name = "";
  /** @type {import("./packets.js").Info | null} The running test's, if it is guided. */
  #guided = null;
  #guidedMs = 0;
  #latest = {};
  #extra = null;
  #points = [];
  #zeroMs = null;
  #info;
  #partId;
  #timer;
  #chart = byId("chart").appendChild(newChart());

  /** @param {import("./packets.js").Sample} sample */
  add(sample) {
    if (sample.channel === wire.EXTRA) this.#extra = sample;
    if (sample.channel === wire.GUIDE) [this.progress, this.#guidedMs] = [progressOf(sample), sample.ms];
    if (sample.channel !== wire.LIVE) return;
    if (Math.abs(msSince(sample.ms, this.#guidedMs)) > STALE_MS) this.progress = null;
    const fresh = this.#extra && Math.abs(msSince(sample.ms, this.#extra.ms)) < STALE_MS;
    const [, , , watts, speed] = fresh ? this.#extra.values : [];
    this.#latest = { ...results(sample), heart: fresh ? heartRate(this.#extra) : NaN, watts, speed };
    this.#zeroMs ??= sample.ms;
    const seconds = Math.max(0, msSince(sample.ms, this.#zeroMs) / 1000);
    this.#points = [...this.#points.slice(1 - MOST_POINTS), { ...this.#latest, seconds }];
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.blank(), STALE_MS);
  }

  blank() {
    this.#latest = {};
    this.progress = null;
    this.draw();
  }

  /**
   * The chart starts afresh with each test, and with each boot of the mask.
   * @param {import("./packets.js").Info} info @param {import("./store.js").Part} [part]
   */
  follow(info, part) {
    if (info.boot !== this.#info?.boot || (part && part.id !== this.#partId)) {
      this.#points = [];
      this.#zeroMs = part?.info.timestamp_ms ?? null;
      this.#partId = part?.id;
    }
    this.#info = info;
    this.#guided = part?.info.guided ? part.info : null;
  }

  draw() {
    const { vo2, best, ve, rate, rer, kcal, heart, watts, speed, flags = 0 } = this.#latest;
    const unit = vo2Unit(this.#info?.mass_kg);
    say("vo2", figure(vo2 / unit.divisor, unit.decimals));
    say("vo2-unit", unit.name);
    say("vo2-whole", unit.divisor !== 1 && `${figure(vo2)} mL/min`);
    say("best", figure(best / unit.divisor, unit.decimals));
    say("ve", figure(ve));
    say("rate", figure(rate));
    say("rer", figure(rer, 2));
    say("rer-note", flags & wire.CO2_CLIPPED && "CO₂ over range");
    say("heart", figure(heart));
    say("kcal", figure(kcal));
    const running = Number.isFinite(speed) && !Number.isFinite(watts);
    say("work-name", running ? "Speed" : "Power");
    say("work", running ? figure(speed, 1) : figure(watts));
    say("work-unit", running ? "km/h" : "W");
    list(byId("warnings"), warningsOf(flags));
    showStep(this.#guided && this.progress?.step !== wire.STEP_RESULT ? this.progress : null, this.#guided, this.name);
    drawChart(this.#chart, this.#points, unit);
  }
}
