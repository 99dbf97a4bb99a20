import ast
import sys
from types import ModuleType

import pytest

from vo2mask.flashing.build import compiled_files
from vo2mask.flashing.linker import link

EMPTY = "__init__ launch ui/__init__ ui/screen".split()
SOURCES = {
    **{f"firmware/{name}.py": "" for name in EMPTY},
    "firmware/clock.py": """
from micropython import const
STEP = const(5)
_total = 0
def now(scale: int = 1) -> int:
    global _total
    _total += STEP
    return _total * scale
""",
    "firmware/app.py": '''
"""A docstring."""
from . import clock
from .clock import STEP
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
_total = 1000
class App:
    now = "a class attribute"
    def __init__(self, start: Any) -> None:
        self._start = start
    def _twice(self, value):
        return 2 * value
    def run(self):
        now = clock.now(scale=10)
        return self._twice(self._start) + now + STEP + _total
    def fail(self):
        return 1 / 0
''',
    "firmware/ui/rare.py": "from .. import clock\nfrom ..app import App\n"
    "result = App(1).run(), clock.now(), App.now",
}


@pytest.fixture
def linked(monkeypatch):
    linked = link(SOURCES, ["ui/rare"])
    for name in ("firmware", "firmware.core"):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
    exec(linked["firmware/core.py"].source, vars(sys.modules["firmware.core"]))
    return linked


def test_linked_code_does_what_the_source_says(linked):
    scope = {}
    exec(linked["firmware/rare.py"].source, scope)
    assert scope["result"] == (2 + 50 + 5 + 1000, 10, "a class attribute")
    assert "firmware/clock.py" not in linked and "STEP" not in linked["firmware/core.py"].source


def test_resident_code_cannot_pull_in_what_is_listed_as_on_demand():
    with pytest.raises(AssertionError, match="firmware.clock"):
        link(SOURCES, ["clock"])


def test_a_linked_line_leads_back_to_its_source(linked):
    core = linked["firmware/core.py"]
    (at,) = (n.lineno for n in ast.walk(ast.parse(core.source)) if ast.unparse(n) == "1 / 0")
    assert core.origins[at] == ("app.py", 19)


def test_one_portable_bytecode_build_serves_every_supported_version():
    headers = {data[:3] for name, data in compiled_files().items() if name.endswith(".mpy")}
    assert headers == {b"M\x06\x00"}
