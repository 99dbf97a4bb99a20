"""The rules that the source as a whole keeps."""

import ast
import graphlib
import re
from importlib.util import resolve_name

import pytest

from vo2mask.board_files import ROOT
from vo2mask.cli import cli
from vo2mask.protocol import settings, wire

MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LAYERS = (
    "common drivers sampling metabolism storage link guide mask commands ui app startup launch"
).split()


def modules(folder):
    for path in sorted(folder.rglob("*.py")):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        yield ".".join(parts).removesuffix(".__init__"), ".".join(parts[:-1]), path


def imports(package, nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((base, f"{base}.{alias.name}") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, alias.name) for alias in node.names)


@pytest.mark.parametrize("folder", ["firmware", "tools/vo2mask"])
def test_no_import_cycle(folder):
    found = list(modules(ROOT / folder))
    names = {name for name, _, _ in found}
    graph = {}
    for name, package, path in found:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        pairs = imports(package, ast.walk(tree))
        needs = {whole if whole in names else base for base, whole in pairs}
        graph[name] = needs & names - {name}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == names


def test_the_firmwares_imports_run_one_way():
    backwards = []
    for name, package, path in modules(ROOT / "firmware"):
        for _, whole in imports(package, ast.walk(ast.parse(path.read_text(encoding="utf-8")))):
            top, _, inner = whole.partition(".")
            if top == "firmware" and inner != "VERSION":
                if LAYERS.index(inner.split(".")[0]) > LAYERS.index(name.split(".")[1]):
                    backwards.append((name, whole))
    assert backwards == []


def test_the_benches_and_scripts_do_without_the_tests():
    paths = [
        path
        for folder in ("benchmarks", "scripts")
        for path in ROOT.glob(f"tools/{folder}/**/*.py")
    ]
    assert [p.name for p in paths if re.search(r"(from|import) host_tests", p.read_text())] == []


def test_the_firmware_never_sleeps_blocking_and_knows_no_emulator():
    sources = {path.name: path.read_text() for _, _, path in modules(ROOT / "firmware")}
    assert [name for name, text in sources.items() if re.search(r"time\.sleep|emulat", text)] == []


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """Those that GitHub makes from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_manuals_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_manual_names_every_command_setting_and_channel():
    text = "".join(page.read_text(encoding="utf-8") for page in MANUAL)
    wanted = [f"vo2mask {name}" for name in cli.list_commands(None)]
    wanted += [f"`{name}`" for name in settings.defaults()]
    wanted += [f"`{layout}`" for layout in (*wire.COMMAND_FORMATS, wire.REPLY_FORMAT) if layout]
    assert [each for each in wanted if each not in text] == []
