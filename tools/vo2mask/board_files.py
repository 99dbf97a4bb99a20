"""Finds the firmware's source, and imports the modules that mask and desktop share.

A shared module is the one definition of a format or formula. It imports nothing that only
MicroPython has.
"""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parent
_ALIAS = "vo2mask._firmware"

# A wheel carries boot.py, main.py and firmware/ inside the package; a checkout has them on top.
ROOT = _PACKAGE / "_board" if (_PACKAGE / "_board").is_dir() else _PACKAGE.parents[1]


def shared(name: str) -> ModuleType:
    """Import firmware.<name> without claiming the top-level name `firmware`."""
    if _ALIAS not in sys.modules:
        spec = importlib.util.spec_from_file_location(_ALIAS, ROOT / "firmware" / "__init__.py")
        assert spec and spec.loader
        sys.modules[_ALIAS] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_ALIAS])
    return importlib.import_module(f"{_ALIAS}.{name}")


VERSION: str = shared("__init__").VERSION
