// Usage: node precompile.mjs PYODIDE_FOLDER SOURCE_FOLDER
// Replaces each .py with a .pyc. Only Pyodide's own Python can write the bytecode that it reads.

import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [home, sources] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(join(home, "pyodide.mjs")));
const pyodide = await loadPyodide({ env: { PYTHONHASHSEED: "0" } });
pyodide.mountNodeFS("/sources", sources);
pyodide.runPython(`
from pathlib import Path
from py_compile import PycInvalidationMode, compile

for path in sorted(Path("/sources").rglob("*.py")):
    compile(path, f"{path}c", doraise=True, invalidation_mode=PycInvalidationMode.UNCHECKED_HASH)
    path.unlink()
`);
