// Takes the place of navigator.bluetooth. phone.py carries its traffic to the emulated mask.
// The page's clock and timers follow emulated time, so that a busy machine changes nothing.

(() => {
  const requests = [];
  const waiting = new Map();
  const characteristics = new Map();
  // Set by tests. `forgotten` lasts until the device is chosen again.
  const quirks = (window.quirks = { forgotten: false, nearby: {} });
  let count = 0;
  let now = Date.now();
  let synced = false; // the jump to emulated time must not fire any timer

  function ask(...request) {
    if (waiting.size) return Promise.reject(new DOMException("GATT operation already in progress.", "NetworkError"));
    requests.push([++count, ...request]);
    return new Promise((resolve, reject) => waiting.set(count, { resolve, reject }));
  }

  class Characteristic extends EventTarget {
    async startNotifications() {
      this.notifying = true;
    }

    writeValueWithResponse(bytes) {
      return ask("write", this.uuid, [...bytes]);
    }
  }

  const service = {
    async getCharacteristic(uuid) {
      characteristics.set(uuid, Object.assign(new Characteristic(), { uuid }));
      return characteristics.get(uuid);
    },
  };

  function dropped() {
    characteristics.clear();
    for (const { reject } of waiting.values()) reject(new DOMException("Disconnected.", "NetworkError"));
    waiting.clear();
    if (!device.gatt.connected) return;
    device.gatt.connected = false;
    device.dispatchEvent(new Event("gattserverdisconnected"));
  }

  const device = Object.assign(new EventTarget(), {
    name: "VO2-000000",
    gatt: {
      connected: false,
      async connect() {
        if (quirks.forgotten === "hangs") await new Promise(() => {});
        if (quirks.forgotten) throw new DOMException("Bluetooth Device is no longer in range.", "NetworkError");
        await ask("connect");
        return Object.assign(this, { connected: true });
      },
      disconnect() {
        if (this.connected) requests.push([0, "disconnect"]);
        dropped();
      },
      async getPrimaryService(uuid) {
        if (uuid !== device.allowed) throw new DOMException("Not among the filters.", "SecurityError");
        return service;
      },
    },
  });

  async function requestDevice({ filters }) {
    const services = filters.flatMap((filter) => filter.services);
    const name = services.map((service) => quirks.nearby[service]).find(Boolean);
    if (name) return { name };
    quirks.forgotten = false;
    return Object.assign(device, { allowed: services[0] });
  }
  Object.defineProperty(navigator, "bluetooth", { value: { requestDevice } });

  const timers = new Map();
  const realTimeout = setTimeout;
  const settle = () => new Promise((resolve) => realTimeout(resolve));
  Date.now = () => now;
  window.clearTimeout = (id) => timers.delete(id);
  window.setTimeout = (action, ms, ...values) => {
    timers.set(++count, { due: now + ms, fire: () => action(...values) });
    return count;
  };

  const EVENTS = {
    dropped,
    answer(id, ok) {
      waiting.get(id)?.[ok ? "resolve" : "reject"](new DOMException("It failed.", "NetworkError"));
      waiting.delete(id);
    },
    notify(uuid, bytes) {
      const characteristic = characteristics.get(uuid);
      if (!characteristic?.notifying) return;
      characteristic.value = new DataView(Uint8Array.from(bytes).buffer);
      characteristic.dispatchEvent(new Event("characteristicvaluechanged"));
    },
  };

  window.standIn = async ([unixMs, events]) => {
    if (!synced) for (const timer of timers.values()) timer.due += unixMs - now;
    [now, synced] = [unixMs, true];
    for (const [name, ...values] of events) EVENTS[name](...values);
    await settle();
    for (const [id, { due, fire }] of timers) if (due <= now && timers.delete(id)) fire();
    await settle();
    return requests.splice(0);
  };
})();
