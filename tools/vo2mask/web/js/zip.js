// Writes an uncompressed zip file (PKWARE's APPNOTE, section 4.3).

import { crc32 } from "./crc.js";
import { join, pack } from "./struct.js";

const VERSION = 20;

function dosTimeAndDate(date) {
  return [
    (date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1),
    ((date.getFullYear() - 1980) << 9) | ((date.getMonth() + 1) << 5) | date.getDate(),
  ];
}

/** @param {Map<string, Uint8Array>} files By ASCII name. */
export function zip(files) {
  const bodies = [];
  const index = [];
  let offset = 0;
  for (const [text, data] of files) {
    const name = new TextEncoder().encode(text);
    const when = dosTimeAndDate(new Date());
    const facts = pack("<5H3I2H", VERSION, 0, 0, ...when, crc32(data), data.length, data.length, name.length, 0);
    bodies.push(join([pack("<I", 0x04034b50), facts, name, data]));
    index.push(pack("<IH", 0x02014b50, VERSION), facts, pack("<3H2I", 0, 0, 0, 0, offset), name);
    offset += bodies.at(-1).length;
  }
  const directory = join(index);
  const end = pack("<I4H2IH", 0x06054b50, 0, 0, files.size, files.size, directory.length, offset, 0);
  return new Blob([...bodies, directory, end], { type: "application/zip" });
}
