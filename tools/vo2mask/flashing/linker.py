"""Joins the modules that are always loaded into two: firmware/launch, and then firmware/core.

On the board a module costs about 500 bytes before its first line of code, and each named
constant costs more. Linking lets the source keep its small files, its folders and its names.
The modules that firmware/on_demand.txt lists stay apart, and go straight into /firmware under
their file's name. A table leads from each linked line back to its source. Whatever would not
mean the same once linked raises LinkError.
"""

import ast
import builtins
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatch
from typing import NamedTuple

from vo2mask.flashing.modules import Module, Symbol, dotted
from vo2mask.flashing.scopes import Variable

_BEFORE_CORE = ("firmware.launch", "firmware.ui.screen")  # these work even if the rest cannot load
_ENTRY = Symbol("firmware.launch", "run")  # main.py calls it by this name


class Linked(NamedTuple):
    source: str
    origins: dict[int, tuple[str, int]]  # from a line of `source` to a file and a line


def _stem(module: str) -> str:
    return module.rpartition(".")[2]


class _Program:
    def __init__(self, sources: Mapping[str, str], on_demand: Collection[str]) -> None:
        names = set(map(dotted, sources))
        self.modules = {dotted(path): Module(path, sources[path], names) for path in sources}
        first = self._loaded_by(_BEFORE_CORE)
        patterns = [f"firmware/{name}.py" for name in ("*__init__", *on_demand)]
        resident = [
            name
            for name, module in self.modules.items()
            if not any(fnmatch(module.path, pattern) for pattern in patterns)
        ]
        # What each resident module is joined into, in the order of loading
        self.joined = {
            name: "launch" if name in first else "core"
            for name in self._loaded_by([*first, *resident])
        }
        for name in self.joined:
            for node, needed in self._needs(self.modules[name]):
                if needed not in resident:
                    self.modules[name].refuse(node, f"it would keep {needed} loaded for good")
        self.names = self._name_globals()

    def _needs(self, module: Module) -> Iterator[tuple[ast.AST, str]]:
        """The firmware's modules that this one imports as it is loaded, in order."""
        plain = [a for node in module.tree.body for a in ast.iter_child_nodes(node)]
        aliases = [a for variable in module.globals.values() for a in module.bindings(variable)]
        for alias, (needed, _) in module.imports.items():
            if alias in aliases and needed in self.modules and needed != "firmware":
                if alias not in plain:
                    module.refuse(alias, "import this at the top, or else in a function")
                yield alias, needed

    def _loaded_by(self, roots: Collection[str]) -> list[str]:
        """What importing these loads, each after what it needs."""
        order: list[str] = []

        def load(name: str, waiting: tuple[str, ...]) -> None:
            for node, needed in self._needs(self.modules[name]):
                if needed in waiting:
                    self.modules[name].refuse(node, f"it and {needed} import each other")
                if needed not in order:
                    load(needed, (*waiting, needed))
            order.append(name)

        for root in roots:
            if root not in order:
                load(root, (root,))
        return order

    def constant(self, symbol: Symbol) -> ast.expr | None:
        module = self.modules.get(symbol.module)
        return module.constants.get(symbol.name) if module else None

    def is_gone(self, symbol: Symbol) -> bool:
        """Whether it needs no import, since it is inlined or joined."""
        return symbol.module in self.joined or self.constant(symbol) is not None

    def _name_globals(self) -> dict[Symbol, str]:
        """A joined global keeps its name, if that means nothing else anywhere."""
        meanings = defaultdict(set)
        for module in self.modules.values():
            for variable in module.variables:
                meanings[variable.name].add(module.symbol(variable))
        names = {_ENTRY: _ENTRY.name}
        for module in map(self.modules.__getitem__, self.joined):
            for name, variable in module.globals.items():
                symbol = module.symbol(variable)
                assert symbol
                elsewhere = symbol.module in self.joined and symbol.module != module.name
                if elsewhere or symbol in names or self.constant(symbol):
                    continue
                while meanings[name] - {symbol} or hasattr(builtins, name):
                    name = f"{_stem(module.name)}_{name}"
                meanings[name].add(symbol)
                names[symbol] = name
        return names

    def imported_as(self, module: str) -> str:
        """The board has no folders, since each package would cost as much as a module.

        What loads on demand is found through sys.path, which spares each a name in RAM.
        """
        return _stem(module) if module in self.modules else module


class _Relinker(ast.NodeTransformer):
    """Points one module's names at constants' values and at the joined globals."""

    def __init__(self, program: _Program, module: Module) -> None:
        self._program, self._module = program, module
        self._home = program.joined.get(module.name)
        self._symbols: dict[ast.AST, Symbol] = {}
        self._renamed: dict[str, str] = {}  # of this module's globals
        self._global_nodes: set[ast.AST] = set()
        for variable, mentions in module.variables.items():
            if symbol := module.symbol(variable):
                self._check_imported_once(variable)
                self._symbols.update((mention.node, symbol) for mention in mentions)
                if self._home and not variable.home.parent and symbol in program.names:
                    self._renamed[variable.name] = program.names[symbol]
                    self._global_nodes.update(mention.node for mention in mentions)
        self.needed: dict[str, set[str]] = defaultdict(set)  # names, by where they were joined

    def _name(self, node: ast.AST, name: str) -> str:
        return self._renamed[name] if node in self._global_nodes else name

    def _check_imported_once(self, variable: Variable) -> None:
        """Only a function may rebind an import, and only one that linking leaves as it is."""
        bindings = self._module.bindings(variable)
        sources = {self._module.imports.get(node) for node in bindings}
        for symbol in filter(None, sources if len(sources) > 1 else ()):
            whole_module = symbol.module in self._program.modules and not symbol.name
            if whole_module or self._program.is_gone(symbol) or not variable.home.parent:
                self._module.refuse(bindings[-1], f"{variable.name} is imported and bound again")

    def _check_shared(self, node: ast.AST, symbol: Symbol) -> None:
        owner = self._program.modules[symbol.module]
        variable, label = owner.globals.get(symbol.name), ".".join(symbol)
        if variable is None or owner.symbol(variable) != symbol:
            self._module.refuse(node, f"{owner.path} does not itself define {symbol.name}")
        if symbol.module in self._program.joined:
            mentions = [mention for mention in owner.variables[variable] if mention.binds]
            if len(mentions) > 1 or mentions[0].scope.parent:
                self._module.refuse(node, f"{label} changes, so reach it through a function")

    def _reference(self, node: ast.expr, symbol: Symbol) -> ast.expr:
        if constant := self._program.constant(symbol):
            return constant
        home = self._program.joined[symbol.module]
        if (self._home, home) == ("launch", "core"):
            self._module.refuse(node, "it must work without the core, yet uses it")
        if home != self._home:
            self.needed[home].add(self._program.names[symbol])
        return ast.Name(self._program.names[symbol])

    def visit_Name(self, node: ast.Name) -> ast.expr:
        symbol = self._symbols.get(node)
        if symbol and symbol.module in self._program.modules and not symbol.name:
            whole = self._program.modules[symbol.module]
            if whole.constants or symbol.module in self._program.joined:  # so it is not all there
                self._module.refuse(node, f"the module {node.id} is used as a value")
        if symbol and self._program.is_gone(symbol):
            return self._reference(node, symbol)
        return ast.Name(self._name(node, node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = self._symbols.get(node.value)
        if not owner or owner.name or owner.module not in self._program.modules:
            return self.generic_visit(node)
        assert isinstance(node.value, ast.Name)
        symbol = Symbol(owner.module, node.attr)
        self._check_shared(node, symbol)
        if not isinstance(node.ctx, ast.Load):
            self._module.refuse(node, f"it changes {node.attr} in another module")
        if self._program.is_gone(symbol):
            return self._reference(node, symbol)
        return ast.Attribute(ast.Name(self._name(node.value, node.value.id)), node.attr)

    def visit_Global(self, node: ast.Global) -> ast.AST:
        node.names = [self._renamed.get(name, name) for name in node.names]
        return node

    def _definition(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> ast.AST:
        node.name = self._name(node, node.name)
        return self.generic_visit(node)

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._name(node, node.name)
        return self.generic_visit(node)

    def _import(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        for alias in node.names:
            symbol = self._module.imports[alias]
            if symbol.name and symbol.module in self._program.modules:
                self._check_shared(node, symbol)
            if not self._program.is_gone(symbol):
                whole = ".".join(filter(None, (self._program.imported_as(symbol[0]), symbol[1])))
                package, _, name = whole.rpartition(".")
                local = self._name(alias, alias.asname or alias.name)
                source = f"from {package} " * bool(package) + f"import {name} as {local}"
                statements += ast.parse(source).body
        for statement in statements:
            vars(statement)["origin"] = vars(node)["origin"]
        return statements or [ast.Pass()]

    visit_FunctionDef = visit_AsyncFunctionDef = visit_ClassDef = _definition
    visit_Import = visit_ImportFrom = _import


def unparse(tree: ast.Module) -> str:
    """Writes `a, b = x, y` bare. With brackets, MicroPython would allocate a tuple each time."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple):
            if isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree)


def _written(statements: list[ast.stmt]) -> Linked:
    tree = ast.fix_missing_locations(ast.Module(statements, []))
    source = unparse(tree)
    before, after = (
        [node for node in ast.walk(each) if isinstance(node, ast.stmt)]
        for each in (tree, ast.parse(source))
    )
    pairs = zip(before, after, strict=True)
    return Linked(source, {b.lineno: vars(a)["origin"] for a, b in pairs if "origin" in vars(a)})


def _imports(home: str, names: set[str]) -> list[ast.stmt]:
    source = f"from firmware.{home} import {', '.join(sorted(names))}"
    return ast.parse(source).body if names else []


def link(sources: Mapping[str, str], on_demand: Collection[str]) -> dict[str, Linked]:
    """Takes all of the firmware's modules by path, and returns what to compile by path."""
    program = _Program(sources, on_demand)
    taken = {"launch", "core"} | {
        s[0] for m in program.modules.values() for s in m.imports.values()
    }
    linked, bodies, core_needs = {}, {}, set()
    for name, module in program.modules.items():
        relinker = _Relinker(program, module)
        body = bodies[name] = relinker.visit(module.tree).body
        if name in program.joined:
            core_needs |= relinker.needed["launch"]
            continue
        for home, names in relinker.needed.items():
            body[:0] = _imports(home, names)
        if name == "firmware":
            linked[module.path] = _written(body)
        elif module.path.endswith("__init__.py"):
            for node in body:
                if not isinstance(node, ast.Pass):
                    module.refuse(node, "the board has no folders, so this would never run")
        elif _stem(name) in taken:
            module.refuse(module.tree, f"the board has another module called {_stem(name)}")
        else:
            taken.add(_stem(name))
            linked[f"firmware/{_stem(name)}.py"] = _written(body)
    joined = {"launch": [], "core": _imports("launch", core_needs)}
    for name, home in program.joined.items():
        joined[home] += bodies[name]
    return linked | {f"firmware/{home}.py": _written(body) for home, body in joined.items()}
