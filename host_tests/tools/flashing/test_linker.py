import ast
import sys
from types import ModuleType

import pytest

from vo2mask.errors import Vo2maskError
from vo2mask.flashing.build import compile_module, compiled_files
from vo2mask.flashing.linker import link
from vo2mask.flashing.modules import LinkError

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
    with pytest.raises(LinkError, match="firmware/app.py:3 .* firmware.clock"):
        link(SOURCES, ["clock"])


def test_a_linked_line_leads_back_to_its_source(linked):
    core = linked["firmware/core.py"]
    (at,) = (n.lineno for n in ast.walk(ast.parse(core.source)) if ast.unparse(n) == "1 / 0")
    assert core.origins[at] == ("app.py", 19)


def test_one_portable_bytecode_build_serves_every_supported_version():
    headers = {data[:3] for name, data in compiled_files().items() if name.endswith(".mpy")}
    assert headers == {b"M\x06\x00"}


def program(**modules):
    empty = {f"firmware/{name}.py": "" for name in EMPTY}
    return empty | {f"firmware/{k.replace('__', '/')}.py": v for k, v in modules.items()}


# Each leaves V where `get` finds it, and is tried in two modules at once with their own values.
BINDINGS = [
    "_LOW, _HIGH = V, 0\ndef get(): return _LOW",
    "[x, (y, *z)] = 0, (V, 0)\ndef get(): return y",
    "X = Y = V\ndef get(): return X + Y - V",
    "X = 0\nX += V\ndef get(): return X",
    "X = 0\nX = V\ndef get(): return X",
    "X = 0\ndef put():\n global X\n X = V\nput()\ndef get(): return X",
    "def put():\n global x\n x = V\nput()\ndef get(): return x",
    "for X in (0, V): pass\ndef get(): return X",
    "import contextlib\nwith contextlib.nullcontext(V) as x: pass\ndef get(): return x",
    "try: raise KeyError(V)\nexcept KeyError as e: x = e.args[0]\ndef get(): return x",
    "if V: x = V\nelse: x = 0\ndef get(): return x",
    "if V:\n def get(): return V",
    "[(x := n) for n in (0, V)]\ndef get(): return x",
    "X = 0\ndel X\ndef get():\n try: return X\n except NameError: return V",
    "x: int = V\ndef get() -> int: return x",
    "from micropython import const\n_A = const(V)\n_B = const(_A * 2)\ndef get(): return _B // 2",
    "class K: n = V\ndef get(): return K.n",
    "X = 5\ndef get(A=0):\n X = V\n return X + A",
    "X = V\ndef get(X=X): return X",
    "X = 5\nget = lambda X=V: X",
    "X = V\ndef get(): return [X for X in [0]][0] + X",
    "X = (V,)\ndef get(): return [X for X in X][0]",
    "X = V\ndef get():\n def inner(X): return X\n return inner(0) + X",
    "X = 5\ndef get():\n X = 0\n def put():\n  nonlocal X\n  X = V\n put()\n return X",
    "X = 5\ndef get():\n try: raise KeyError(V)\n except KeyError as X: return X.args[0]",
    "x = 5.0\ndef get():\n def x(): return V\n return x()",
    "X = V\nclass K:\n X = 5\n def get(self): return X\nget = K().get",
    "X = -V\ndef get(): return X ** 2 // V",
    "X = -V.0\ndef get(): return X ** 2 / V",
    "TYPE_CHECKING = False\nif TYPE_CHECKING: x = 0\nelse: x = V\ndef get(): return x",
]


def outcome(monkeypatch, **modules):
    user = "from . import a, b\nresult = a.get(), b.get()"
    linked = link(program(**modules, user=user), ["user"])
    monkeypatch.setitem(sys.modules, "firmware", ModuleType("firmware"))
    for name in ("launch", "core"):
        monkeypatch.setitem(sys.modules, f"firmware.{name}", module := ModuleType(name))
        exec(linked[f"firmware/{name}.py"].source, vars(module))
    exec(linked["firmware/user.py"].source, scope := {})
    return scope["result"]


@pytest.mark.parametrize("launch", ["", "from . import a"], ids=["together", "apart"])
@pytest.mark.parametrize("source", BINDINGS)
def test_each_way_of_binding_a_name_keeps_its_meaning(monkeypatch, source, launch):
    a, b = source.replace("V", "11"), source.replace("V", "22")
    assert outcome(monkeypatch, a=a, b=b, launch=launch) == (11, 22)


def test_the_core_reaches_what_launch_loaded_and_its_entry_keeps_its_name(monkeypatch):
    a = "def run(): return 11\nget = run"
    b = "from . import a\ndef run(): return 2 * a.run()\nget = run"
    launch = "from . import a\ndef run(): return a.run() + 1"
    assert outcome(monkeypatch, a=a, b=b, launch=launch) == (11, 22)
    assert sys.modules["firmware.launch"].run() == 12


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (
            "from math import floor as f\nget = lambda: f(11.5)",
            "from math import ceil as f\nget = lambda: f(21.5)",
        ),
        (
            "import math as m\nget = lambda: m.floor(11.5)",
            "import operator as m\nget = lambda: m.add(20, 2)",
        ),
        ("def abs(x): return 11\nget = lambda: abs(0)", "get = lambda: abs(-22)"),
        (
            "n = 11.0\nget = lambda: n",
            "from . import a\ndef get(n=2, a_n=0): return a.n * n + a_n",
        ),
        ("N = 22\nget = lambda: 11", "def get():\n from .a import N\n return N\nN = 0"),
    ],
)
def test_a_name_in_one_module_does_not_capture_anothers(monkeypatch, a, b):
    assert outcome(monkeypatch, a=a, b=b) == (11, 22)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("def f(:", "syntax"),
        ("print(count)", "count is not defined"),
        ("from .a import *", "one plain name"),
        ("import os.path", "one plain name"),
        ("from firmware import a", "relatively"),
        ("from .gone import x", "no module"),
        ("from .a import absent", "does not itself define"),
        ("from .a import math", "does not itself define"),
        ("from .a import count", "changes"),
        ("from . import a; print(a.count)", "changes"),
        ("from . import a; a.LIMIT = 2", "in another module"),
        ("from . import a; del a.bump", "in another module"),
        ("from . import a; print(getattr(a, 'LIMIT'))", "used as a value"),
        ("from .a import LIMIT; LIMIT += 1", "bound again"),
        ("def f(): from .a import bump; del bump", "bound again"),
        ("if print: from .a import bump", "at the top"),
        ("class K: from .a import bump", "class body"),
        ("X = 1; K = 0\nclass L: X = X", "class body"),
        ("X = 1; print(globals()['X'])", "globals"),
        ("print(__name__)", "__name__"),
        ("from . import b", "import each other"),
    ],
)
def test_what_cannot_be_linked_fails_the_build_by_name(source, reason):
    a = "import math\nLIMIT = 1\ncount = 0\ndef bump():\n global count\n count += 1"
    with pytest.raises(LinkError, match=rf"firmware/b\.py:\d.*{reason}"):
        link(program(a=a, b=source), [])


@pytest.mark.parametrize(
    ("modules", "culprit"),
    [
        ({"rare": "", "ui__rare": ""}, "ui/rare"),
        ({"a": "import time", "ui__time": ""}, "ui/time"),
        ({"a": "def f(): pass", "launch": "def run():\n from .a import f\n f()"}, "launch"),
    ],
)
def test_a_module_that_would_not_load_on_the_board_fails_the_build(modules, culprit):
    with pytest.raises(LinkError, match=f"firmware/{culprit}.py"):
        link(program(**modules), ["rare", "ui/*"])


def test_code_in_a_folders_init_fails_the_build():
    with pytest.raises(LinkError, match="ui/__init__.py:1"):
        link(program() | {"firmware/ui/__init__.py": "print(1)"}, [])


def test_what_micropython_cannot_compile_is_named_by_its_source(tmp_path):
    linked = link(program(a="x = 1.0", b="\n\nmatch 1:\n case 1: pass"), [])
    with pytest.raises(Vo2maskError, match="firmware/b.py:3 does not compile: SyntaxError"):
        compile_module("firmware/core.py", linked["firmware/core.py"], tmp_path)
