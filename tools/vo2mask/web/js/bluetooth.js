// One Web Bluetooth connection to a mask.

import { UserError } from "./dom.js";
import { wire } from "./protocol.js";

const NOTIFYING = [wire.REPLY, wire.DATA, wire.FAST, wire.SLOW, wire.EXTRA, wire.LIVE];
const NEWER = [wire.GUIDE, wire.RESULT]; // which older firmware lacks
const CONNECT_MS = 20_000;

export class LinkLost extends Error {}

/** Bluefy rejects with a bare 2 when its list is closed. */
const cancelled = (error) => /^2$|cancel/i.test(error?.message ?? error);

/** Shows the browser's list of devices with any of these services. @returns {Promise<BluetoothDevice | null>} */
async function choose(services) {
  if ((await navigator.bluetooth.getAvailability?.()) === false) {
    throw new UserError("Bluetooth is not available. Switch it on, and allow this browser to use it.");
  }
  try {
    return await navigator.bluetooth.requestDevice({ filters: services.map((service) => ({ services: [service] })) });
  } catch (error) {
    if (cancelled(error)) return null;
    throw error;
  }
}

export const chooseMask = () => choose([wire.UUIDS[0]]);

/** Only its name is taken: it is the mask that connects to it. @param {number[]} services */
export async function chooseName(services) {
  const device = await choose(services.map((short) => `0000${short.toString(16)}-0000-1000-8000-00805f9b34fb`));
  if (device && !device.name) throw new UserError("That device has no name. Set it by its address with “vo2mask nearby”.");
  return device?.name;
}

export class Link {
  #gatt;
  #commands;
  #listening = new AbortController();

  /** @param {BluetoothDevice} device @param {() => void} onLost */
  constructor(device, onLost) {
    const { signal } = this.#listening;
    this.#gatt = device.gatt;
    device.addEventListener("gattserverdisconnected", () => this.close(), { signal });
    signal.addEventListener("abort", onLost);
  }

  get lost() {
    return this.#listening.signal.aborted;
  }

  /** @param {(channel: number, packet: Uint8Array) => void} receive */
  async open(receive) {
    const timer = setTimeout(() => this.close(), CONNECT_MS);
    const closed = new Promise((_, reject) => this.#listening.signal.addEventListener("abort", reject));
    try {
      await Promise.race([this.#join(receive), closed]); // on some systems `connect` never gives up
    } catch {
      throw new LinkLost("Could not connect. Move closer, and check that the mask says “waiting”.");
    } finally {
      clearTimeout(timer);
    }
  }

  async #join(receive) {
    const server = await this.#gatt.connect();
    if (this.lost) return server.disconnect(); // too late
    const service = await server.getPrimaryService(wire.UUIDS[0]);
    this.#commands = await service.getCharacteristic(wire.UUIDS[wire.COMMAND]);
    for (const channel of NOTIFYING) await this.#subscribe(await service.getCharacteristic(wire.UUIDS[channel]), channel, receive);
    for (const channel of NEWER) {
      const characteristic = await service.getCharacteristic(wire.UUIDS[channel]).catch(() => null);
      if (characteristic) await this.#subscribe(characteristic, channel, receive);
    }
  }

  async #subscribe(characteristic, channel, receive) {
    const heard = ({ target: { value } }) =>
      receive(channel, new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice());
    characteristic.addEventListener("characteristicvaluechanged", heard, { signal: this.#listening.signal });
    await characteristic.startNotifications();
  }

  /** @param {Uint8Array} command */
  async send(command) {
    try {
      await this.#commands.writeValueWithResponse(command);
    } catch {
      this.close();
    }
  }

  /** Only once, since a later link may have the same device by then. */
  close() {
    if (this.lost) return;
    this.#listening.abort();
    this.#gatt.disconnect();
  }
}
