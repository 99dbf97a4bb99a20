"""Reads one firmware module for the linker, and refuses what linking would change."""

import ast
import builtins
from collections.abc import Collection, Iterator
from importlib.util import resolve_name
from typing import NamedTuple, NoReturn

from vo2mask.errors import Vo2maskError
from vo2mask.flashing.scopes import Mention, Variable, variables

# These reach a global by a string, which the linker may have renamed or inlined.
_REFLECTION = {"globals", "locals", "vars", "eval", "exec", "__import__", "__name__", "__file__"}


class LinkError(Vo2maskError):
    """The firmware's source has something that the linker cannot carry over."""


class Symbol(NamedTuple):
    module: str
    name: str = ""  # empty for the module itself


class _WithoutTyping(ast.NodeTransformer):
    """Removes docstrings, const() and what only the type checker reads. Notes lines' origins."""

    def __init__(self, path: str) -> None:
        self._path = path

    def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
        match node:
            case ast.If(test=ast.Name("TYPE_CHECKING")) if node.orelse:
                return self.generic_visit(ast.Module(node.orelse, [])).body  # type: ignore[attr-defined]
            case ast.Call(func=ast.Name("const"), args=[value]):
                return self.visit(value)
            case ast.AnnAssign(value=ast.expr() as value):
                return self.visit(ast.copy_location(ast.Assign([node.target], value), node))
            case (
                ast.If(test=ast.Name("TYPE_CHECKING"))
                | ast.Assign(targets=[ast.Name("TYPE_CHECKING")])
                | ast.ImportFrom(module="micropython", names=[ast.alias("const", None)])
                | ast.Expr(ast.Constant())
                | ast.AnnAssign()
            ):
                node = ast.copy_location(ast.Pass(), node)
        if isinstance(node, ast.stmt):
            vars(node)["origin"] = self._path, node.lineno
        for field in ("annotation", "returns"):
            if hasattr(node, field):
                setattr(node, field, None)
        return self.generic_visit(node)


class Module:
    def __init__(self, path: str, source: str, others: Collection[str]) -> None:
        """`others` holds the dotted names of all the firmware's modules."""
        self.path, self.name = path, dotted(path)
        try:
            self.tree = ast.parse(source)
        except SyntaxError as error:
            raise LinkError(f"{path}:{error.lineno}: {error.msg}.") from error
        _WithoutTyping(path.removeprefix("firmware/")).visit(self.tree)
        self.imports = dict(self._imports(others))
        self.variables = variables(self.tree)
        self.globals = {
            variable.name: variable
            for variable in self.variables
            if not variable.home.parent and self.bindings(variable)
        }
        for variable, mentions in self.variables.items():
            self._check(variable, mentions)
        self.constants = dict(self._take_constants())

    def refuse(self, node: ast.AST, reason: str) -> NoReturn:
        raise LinkError(f"{self.path}:{vars(node).get('lineno', 1)} cannot be linked: {reason}.")

    def bindings(self, variable: Variable) -> list[ast.AST]:
        return [mention.node for mention in self.variables[variable] if mention.binds]

    def symbol(self, variable: Variable) -> Symbol | None:
        """What an import or a global stands for. Locals and builtins are nobody else's concern."""
        for node in self.bindings(variable):
            if node in self.imports:
                return self.imports[node]
        return Symbol(self.name, variable.name) if variable in self.globals.values() else None

    def _imports(self, others: Collection[str]) -> Iterator[tuple[ast.AST, Symbol]]:
        package = self.path.rpartition("/")[0].replace("/", ".")
        for node in ast.walk(self.tree):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            for alias in node.names:
                if alias.name == "*" or "." in alias.name:
                    self.refuse(node, "import one plain name at a time")
                if isinstance(node, ast.ImportFrom) and node.level:
                    if node.level > package.count(".") + 1:
                        self.refuse(node, "it imports from above the firmware")
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    if base not in others:
                        self.refuse(node, f"there is no module {base}")
                    whole = f"{base}.{alias.name}"
                    yield alias, Symbol(whole) if whole in others else Symbol(base, alias.name)
                    continue
                outside = vars(node).get("module")
                symbol = Symbol(outside, alias.name) if outside else Symbol(alias.name)
                if symbol.module.partition(".")[0] == "firmware":
                    self.refuse(node, "import the firmware's own modules relatively")
                yield alias, symbol

    def _check(self, variable: Variable, mentions: list[Mention]) -> None:
        name, home, bindings = variable.name, variable.home, self.bindings(variable)
        if not bindings and name in _REFLECTION:
            self.refuse(mentions[0].node, f"{name} would not see what the source has")
        if not bindings and not hasattr(builtins, name):  # another module's might be taken for it
            self.refuse(mentions[0].node, f"{name} is not defined")
        sources = {self.imports.get(node) for node in bindings}
        if any(sources) and any(m.binds and m.scope is not home for m in mentions):
            self.refuse(bindings[0], f"{name} is imported into another scope")
        if isinstance(home.node, ast.ClassDef) and home.parent:
            if any(sources):
                self.refuse(bindings[0], "it imports in a class body")
            outer = Variable(home.parent.home_of(name, start=False), name)
            if (
                outer in self.variables
                and self.symbol(outer)
                and self._is_read(mentions, home.node)
            ):
                self.refuse(bindings[0], f"the class body reads {name}, which it also has outside")

    @staticmethod
    def _is_read(mentions: list[Mention], body: ast.ClassDef) -> bool:
        augmented = [node.target for node in ast.walk(body) if isinstance(node, ast.AugAssign)]
        return any(not mention.binds or mention.node in augmented for mention in mentions)

    def _take_constants(self) -> Iterator[tuple[str, ast.expr]]:
        """A NAME for a number or a text leaves the module, unless it is ever bound again."""
        for node in list(self.tree.body):
            match node:
                case ast.Assign(
                    [ast.Name(name)],
                    ast.Constant(int() | float() | str())
                    | ast.UnaryOp(operand=ast.Constant(int() | float())),
                ) if name.isupper() and len(self.bindings(self.globals[name])) == 1:
                    self.tree.body.remove(node)
                    yield name, node.value


def dotted(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
