"""Joins the modules that are always loaded into one, firmware/core.

On the board a module costs about 500 bytes before its first line of code, and each named
constant costs more. Linking lets the source keep its small files, its folders and its names.
The modules that firmware/on_demand.txt lists stay apart, and go straight into /firmware under
their file's name. A table leads from each linked line back to its source.
"""

import ast
import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatch
from importlib.util import resolve_name
from typing import NamedTuple

CORE = "firmware.core"
_BEFORE_CORE = ("launch", "ui.screen")  # these must work even if the rest cannot be loaded

Function = ast.FunctionDef | ast.AsyncFunctionDef
Symbol = tuple[str, str]  # module and name; the name is empty for the module itself


class Linked(NamedTuple):
    source: str
    origins: dict[int, tuple[str, int]]  # from a line of `source` to a file and a line


class _WithoutTyping(ast.NodeTransformer):
    """Removes docstrings and what only the type checker reads, and notes each line's origin."""

    def __init__(self, path: str) -> None:
        self._path = path

    def visit(self, node: ast.AST) -> ast.AST | None:
        if isinstance(node, ast.stmt):
            subject = node.targets[0] if isinstance(node, ast.Assign) else vars(node).get("test")
            if isinstance(subject, ast.Name) and subject.id == "TYPE_CHECKING":
                return None
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node = ast.copy_location(ast.Pass(), node)
            elif isinstance(node, ast.AnnAssign):
                plain = ast.Assign([node.target], node.value) if node.value else ast.Pass()
                node = ast.copy_location(plain, node)
            node.__dict__["origin"] = self._path, node.lineno
        for field in ("annotation", "returns"):
            if hasattr(node, field):
                setattr(node, field, None)
        return self.generic_visit(node)


def _on_board(module: str) -> str:
    """The board has no folders, since each package would cost as much as a module."""
    return re.sub(r"^firmware\.\w+\.", "firmware.", module)


def _bound(scope: ast.AST) -> set[str]:
    """The names that belong to a function or a class body."""
    if isinstance(scope, ast.ClassDef):
        return {ast.unparse(n.targets[0]) for n in scope.body if isinstance(n, ast.Assign)}
    names, shared = set(), set()
    for node in ast.walk(scope):
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.Global):
            shared.update(node.names)
    return names - shared


class _Program:
    def __init__(self, sources: Mapping[str, str], on_demand: Collection[str]) -> None:
        self.trees: dict[str, ast.Module] = {}
        self.paths: dict[str, str] = {}
        for path, source in sources.items():
            module = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            self.trees[module], self.paths[module] = ast.parse(source), path
            _WithoutTyping(path.removeprefix("firmware/")).visit(self.trees[module])
        self.constants = dict(
            pair for module in self.trees for pair in self._take_constants(module)
        )
        self._first = self._loaded_by(_BEFORE_CORE)
        apart = self._first
        resident = [
            module.removeprefix("firmware.")
            for module, path in self.paths.items()
            if not any(fnmatch(path, f"firmware/{name}.py") for name in ("*__init__", *on_demand))
        ]
        self.core = [module for module in self._loaded_by(resident) if module not in apart]
        pulled_in = set(self.core) - {f"firmware.{name}" for name in resident}
        assert not pulled_in, f"resident code imports {pulled_in} outside a function"
        defined = [(module, name) for module in self.core for name in self._defined(module)]
        nodes = [node for module in self.core for node in self.trees[module].body]
        classes = {node.name for node in nodes if isinstance(node, ast.ClassDef)}  # seen in errors
        spare = self._spare_names()
        self.names = {
            symbol: symbol[1] if symbol[1] in classes else next(spare)
            for symbol in dict.fromkeys(defined)
        }
        assert len(set(self.names.values())) == len(self.names), "two classes share a name"

    def imported_as(self, module: str) -> str:
        """What loads on demand is found through sys.path, which spares each a name in RAM."""
        plain = module not in self._first and module != "firmware"
        return module.rpartition(".")[2] if plain else _on_board(module)

    def _spare_names(self) -> Iterator[str]:
        """For the core's globals: attributes' names, which are paid for, and no variable has."""
        nodes = [node for tree in self.trees.values() for node in ast.walk(tree)]
        taken = {vars(node).get(field) for node in nodes for field in ("id", "arg")}
        taken |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
        taken |= {name for module in self.trees for name in self._defined(module)}
        in_core = (node for module in self.core for node in ast.walk(self.trees[module]))
        attributes = {node.attr for node in in_core if isinstance(node, ast.Attribute)}
        yield from sorted(name for name in attributes - taken if name.islower() and name[0] != "_")
        yield from (f"_{number}" for number in itertools.count(40))

    def _take_constants(self, module: str) -> Iterator[tuple[Symbol, ast.expr]]:
        """NAME = 1, NAME = const(1) and NAME = "text", which leave the module."""
        body = self.trees[module].body
        for node in list(body):
            if isinstance(node, ast.Assign) and (name := ast.unparse(node.targets[0])).isupper():
                value = node.value
                if isinstance(value, ast.Call) and ast.unparse(value.func) == "const":
                    value = value.args[0]
                literal = value.operand if isinstance(value, ast.UnaryOp) else value
                if isinstance(literal, ast.Constant) and type(literal.value) in (int, str):
                    body.remove(node)
                    yield (module, name), value

    def _defined(self, module: str) -> Iterator[str]:
        for node in self.trees[module].body:
            if isinstance(node, Function | ast.ClassDef):
                yield node.name
            elif isinstance(node, ast.Assign):
                yield from map(ast.unparse, node.targets)

    def imported(self, module: str, node: ast.ImportFrom) -> dict[str, Symbol]:
        package = self.paths[module].rpartition("/")[0].replace("/", ".")
        base = resolve_name("." * node.level + (node.module or ""), package)
        return {
            alias.asname or alias.name: (
                (whole, "")
                if (whole := f"{base}.{alias.name}") in self.trees
                else (base, alias.name)
            )
            for alias in node.names
        }

    def _loaded_by(self, roots: Collection[str]) -> list[str]:
        """What importing these loads, each after what it needs."""
        order: dict[str, None] = {}

        def load(module: str) -> None:
            for node in self.trees[module].body:
                if isinstance(node, ast.ImportFrom) and node.level:
                    for needed, _ in self.imported(module, node).values():
                        if needed not in order and needed != "firmware":
                            load(needed)
            order[module] = None

        for root in roots:
            load(f"firmware.{root}")
        return list(order)


class _Relinker(ast.NodeTransformer):
    """Points one module's names at constants' values and at the core's globals."""

    def __init__(self, program: _Program, module: str) -> None:
        self._program, self._module = program, module
        self._symbols: dict[str, Symbol] = {}
        for node in ast.walk(program.trees[module]):
            if isinstance(node, ast.ImportFrom):
                self._symbols.update(program.imported(module, node))
        self._local: set[str] = set()
        self._depth = 0
        self.from_core: set[str] = set()

    def _replace(self, node: ast.expr, symbol: Symbol) -> ast.expr:
        if symbol in self._program.names:
            self.from_core.add(self._program.names[symbol])
            return ast.Name(self._program.names[symbol])
        return self._program.constants.get(symbol, node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._local:
            return node
        return self._replace(node, self._symbols.get(node.id, (self._module, node.id)))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = getattr(node.value, "id", "")
        module, name = self._symbols.get(owner, ("", "?"))
        if name or owner in self._local:
            return self.generic_visit(node)
        return self._replace(node, (module, node.attr))

    def visit_Global(self, node: ast.Global) -> ast.AST:
        node.names = [self._program.names.get((self._module, name), name) for name in node.names]
        return node

    def _scope(self, node: Function | ast.ClassDef) -> ast.AST:
        if not self._depth:
            node.name = self._program.names.get((self._module, node.name), node.name)
        outer = self._local
        self._local = _bound(node) | (outer if self._depth > 1 else set())
        self._depth += 1 if isinstance(node, ast.ClassDef) else 2
        self.generic_visit(node)
        self._depth -= 1 if isinstance(node, ast.ClassDef) else 2
        self._local = outer
        return node

    visit_FunctionDef = visit_AsyncFunctionDef = visit_ClassDef = _scope

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        for local, (module, name) in self._program.imported(self._module, node).items():
            gone = module in self._program.core or (module, name) in self._program.constants
            if not gone and name != "const":
                module = self._program.imported_as(module)
                module, _, name = (f"{module}.{name}" if name else module).rpartition(".")
                source = f"from {module} " * bool(module) + f"import {name} as {local}"
                statements += ast.parse(source).body
        return statements or [ast.Pass()]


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


def link(sources: Mapping[str, str], on_demand: Collection[str]) -> dict[str, Linked]:
    """Takes all of the firmware's modules by path, and returns what to compile by path."""
    program = _Program(sources, on_demand)
    linked, core = {}, []
    for module in [*program.core, *(name for name in program.trees if name not in program.core)]:
        relinker = _Relinker(program, module)
        body = relinker.visit(program.trees[module]).body
        if module in program.core:
            core += body
            continue
        if relinker.from_core:
            body[:0] = ast.parse(
                f"from {CORE} import {', '.join(sorted(relinker.from_core))}"
            ).body
        if module == "firmware":
            linked[program.paths[module]] = _written(body)
        elif not program.paths[module].endswith("__init__.py"):
            path = _on_board(module).replace(".", "/") + ".py"
            assert path not in linked, f"two modules would both be {path}"
            linked[path] = _written(body)
    return {**linked, "firmware/core.py": _written(core)}
