// One Web Bluetooth connection to a mask.

import { wire } from "./protocol.js";

const NOTIFYING = [wire.REPLY, wire.DATA, wire.FAST, wire.SLOW, wire.EXTRA, wire.LIVE];
const CONNECT_MS = 20_000;

export class LinkLost extends Error {}

/** Shows the browser's list of masks. @returns {Promise<BluetoothDevice | null>} */
export async function chooseMask() {
  if ((await navigator.bluetooth.getAvailability?.()) === false) {
    throw new Error("Bluetooth is not available. Switch it on, and allow this browser to use it.");
  }
  try {
    return await navigator.bluetooth.requestDevice({ filters: [{ services: [wire.UUIDS[0]] }] });
  } catch (error) {
    if (error.name === "NotFoundError" && /cancel/i.test(error.message)) return null;
    throw error;
  }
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
    const timer = setTimeout(() => this.close(), CONNECT_MS); // which makes `connect` give up
    try {
      const service = await (await this.#gatt.connect()).getPrimaryService(wire.UUIDS[0]);
      this.#commands = await service.getCharacteristic(wire.UUIDS[wire.COMMAND]);
      for (const channel of NOTIFYING) await this.#subscribe(service, channel, receive);
    } catch {
      throw new LinkLost("Could not connect. Move closer, and check that the mask says “waiting”.");
    } finally {
      clearTimeout(timer);
    }
  }

  async #subscribe(service, channel, receive) {
    const characteristic = await service.getCharacteristic(wire.UUIDS[channel]);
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

  close() {
    this.#listening.abort();
    this.#gatt.disconnect();
  }
}
