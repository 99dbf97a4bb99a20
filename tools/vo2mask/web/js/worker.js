// Runs vo2mask/phone.py under Pyodide, off the page's thread. The first message brings the runtime.

import { gunzip } from "./runtime.js";

let pyodide;
let phone;

/** @param {{runtime: Map<string, Blob>, ours: ArrayBuffer}} message */
async function start({ runtime, ours }) {
  const unpacked = (name) => gunzip(runtime.get(name));
  const module = async (name) => import(URL.createObjectURL(new Blob([await unpacked(name)], { type: "text/javascript" })));
  // Pyodide asks for its files by address. It gets the checked copies, and can reach nothing else.
  self.fetch = async (url) => new Response(await unpacked(String(url).split("/").pop()), { headers: { "Content-Type": "application/wasm" } });
  const { loadPyodide } = await module("pyodide.mjs");
  const createPyodideModule = (await module("pyodide.asm.mjs")).default;
  pyodide = await loadPyodide({ indexURL: new URL("./", import.meta.url).href, createPyodideModule });
  const extractDir = pyodide.runPython("import site; site.getsitepackages()[0]");
  for (const archive of [await unpacked("libraries.zip"), ours]) pyodide.unpackArchive(archive, "zip", { extractDir });
  phone = pyodide.pyimport("vo2mask.phone");
  phone.warm_up();
}

/** Files are mounted and not copied, so that one past the readers' limits is refused unread. */
function analyse({ inputs, progress }) {
  const { FS } = pyodide;
  const mounted = inputs.map(({ files, options }, at) => {
    const folder = `/inputs/${at}`;
    FS.mkdirTree(folder);
    FS.mount(FS.filesystems.WORKERFS, { files }, folder);
    return { folder, options };
  });
  const reply = phone.answer(JSON.stringify({ inputs: mounted, progress }));
  for (const { folder } of mounted) FS.unmount(folder);
  return JSON.parse(reply);
}

onmessage = async ({ data }) => {
  try {
    postMessage({ reply: await (phone ? analyse(data) : start(data)) });
  } catch (error) {
    console.warn(error);
    postMessage({ failure: String(error?.message ?? error).trim().split("\n").pop() }); // a traceback's last line
  }
};
