"""Works out, by Python's rules, which variable each name in a module stands for."""

import ast
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@dataclass(eq=False)
class Scope:
    node: ast.AST
    parent: "Scope | None" = None
    own: set[str] = field(default_factory=set)
    declared: dict[str, ast.Global | ast.Nonlocal] = field(default_factory=dict)

    def home_of(self, name: str, start: bool = True) -> "Scope":
        """The scope whose variable this is. Builtins count as the module's."""
        if self.parent is None:
            return self
        if start or not isinstance(self.node, ast.ClassDef):  # methods do not see into a class
            if isinstance(self.declared.get(name), ast.Global):
                return self.module()
            if name in self.own and name not in self.declared:
                return self
        return self.parent.home_of(name, start=False)

    def module(self) -> "Scope":
        return self.parent.module() if self.parent else self


class Mention(NamedTuple):
    node: ast.AST  # a Name, an alias, a definition or an exception handler
    name: str
    scope: Scope
    binds: bool  # assigning and deleting both count


class Variable(NamedTuple):
    home: Scope
    name: str


class _Collector(ast.NodeVisitor):
    def __init__(self, tree: ast.Module) -> None:
        self.scope = Scope(tree)
        self.mentions: list[Mention] = []
        self.visit(tree)

    def _bind(self, node: ast.AST, name: str, scope: Scope | None = None) -> None:
        scope = scope or self.scope
        scope.own.add(name)
        self.mentions.append(Mention(node, name, scope, True))

    def _enter(self, node: ast.AST, outside: list, inside: list) -> None:
        for part in filter(None, outside):
            self.visit(part)
        outer, self.scope = self.scope, Scope(node, self.scope)
        for part in inside:
            self.visit(part)
        self.scope = outer

    def visit_Name(self, node: ast.Name) -> None:
        if isinstance(node.ctx, ast.Load):
            self.mentions.append(Mention(node, node.id, self.scope, False))
        else:
            self._bind(node, node.id)

    def visit_arg(self, node: ast.arg) -> None:
        self._bind(node, node.arg)

    def visit_alias(self, node: ast.alias) -> None:
        self._bind(node, node.asname or node.name.partition(".")[0])

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> None:
        if node.name:
            self._bind(node, node.name)
        self.generic_visit(node)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> None:
        scope = self.scope
        while isinstance(scope.node, Comprehension) and scope.parent:
            scope = scope.parent
        self._bind(node.target, node.target.id, scope)
        self.visit(node.value)

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self._bind(node, node.name)
        self._enter(node, [*node.decorator_list, *node.bases, *node.keywords], node.body)

    def _declaration(self, node: ast.Global | ast.Nonlocal) -> None:
        self.scope.declared.update(dict.fromkeys(node.names, node))

    def _function(self, node: Function) -> None:
        signature = node.args
        parameters = [p for p in ast.iter_child_nodes(signature) if isinstance(p, ast.arg)]
        defaults = [*signature.defaults, *signature.kw_defaults]
        if isinstance(node, ast.Lambda):
            self._enter(node, defaults, [*parameters, node.body])
        else:
            self._bind(node, node.name)
            self._enter(node, [*node.decorator_list, *defaults], [*parameters, *node.body])

    def _comprehension(self, node: Comprehension) -> None:
        first = node.generators[0]
        others = [part for part in ast.iter_child_nodes(node) if part is not first]
        self._enter(node, [first.iter], [first.target, *first.ifs, *others])

    visit_Global = visit_Nonlocal = _declaration
    visit_FunctionDef = visit_AsyncFunctionDef = visit_Lambda = _function
    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _comprehension


def variables(tree: ast.Module) -> dict[Variable, list[Mention]]:
    """Every mention of each variable. The tree must hold no annotations."""
    found = defaultdict(list)
    for mention in _Collector(tree).mentions:
        found[Variable(mention.scope.home_of(mention.name), mention.name)].append(mention)
    return dict(found)
