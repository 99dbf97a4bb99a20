// The part of Python's `struct` that the wire format uses, so that its layouts serve unchanged.

const TYPES = { B: ["Uint8", 1], H: ["Uint16", 2], h: ["Int16", 2], I: ["Uint32", 4], f: ["Float32", 4] };

/** @param {string} layout @returns {{type: string, at: number, end: number}[]} */
function fields(layout) {
  const found = [];
  let end = 0;
  const add = (type, size) => found.push({ type, at: end, end: (end += size) });
  for (const [, digits, code] of layout.matchAll(/(\d*)([a-zA-Z])/g)) {
    const count = digits ? Number(digits) : 1;
    if (code === "s") add("bytes", count);
    else for (let n = 0; n < count; n++) add(...TYPES[code]);
  }
  return found;
}

/** @param {string} layout */
export const sizeOf = (layout) => fields(layout).at(-1)?.end ?? 0;

/**
 * Throws RangeError if the bytes are too few.
 * @param {string} layout @param {Uint8Array} bytes @returns {number[]}
 */
export function unpack(layout, bytes, offset = 0) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return fields(layout).map(({ type, at }) => view[`get${type}`](offset + at, true));
}

/** @param {string} layout @param {...(number | Uint8Array)} values */
export function pack(layout, ...values) {
  const bytes = new Uint8Array(sizeOf(layout));
  const view = new DataView(bytes.buffer);
  fields(layout).forEach(({ type, at }, index) => {
    if (type === "bytes") bytes.set(values[index], at);
    else view[`set${type}`](at, values[index], true);
  });
  return bytes;
}

/** @param {Uint8Array} bytes @param {number} size @returns {Uint8Array[]} */
export function split(bytes, size) {
  const length = Math.ceil(bytes.length / size);
  return Array.from({ length }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

/** @param {Uint8Array[]} parts */
export function join(parts) {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
