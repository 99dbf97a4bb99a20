"""Gives private names and parameters short, reused names: each distinct one costs RAM."""

import ast
import string
from collections.abc import Collection

Function = ast.FunctionDef | ast.AsyncFunctionDef


def _private_attributes(tree: ast.Module) -> list[str]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.append(node.attr)
        elif isinstance(node, ast.ClassDef):
            names += [member.name for member in node.body if isinstance(member, Function)]
    return [name for name in dict.fromkeys(names) if name[0] == "_" and name[1] != "_"]


def _shorten_attributes(tree: ast.Module, inherited: set[str]) -> None:
    # A subclass's names must not meet those of its base in another module.
    derived = any(isinstance(node, ast.ClassDef) and node.bases for node in tree.body)
    own = [name for name in _private_attributes(tree) if name not in inherited]
    assert len(own) <= 20, "higher numbers are for subclasses"
    short = {name: f"_{at + 20 * derived}" for at, name in enumerate(own)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            node.attr = short.get(node.attr, node.attr)
        elif isinstance(node, ast.ClassDef):
            for member in node.body:
                if isinstance(member, Function):
                    member.name = short.get(member.name, member.name)


def _shorten_globals(tree: ast.Module) -> None:
    names = []
    for node in tree.body:
        if isinstance(node, Function | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [target.id for target in targets if isinstance(target, ast.Name)]
    private = dict.fromkeys(name for name in names if name[0] == "_")
    short = {name: f"_{at}" for at, name in enumerate(private)}
    for part in ast.walk(tree):
        if isinstance(part, ast.Name):
            part.id = short.get(part.id, part.id)
        elif isinstance(part, ast.Global):
            part.names = [short.get(name, name) for name in part.names]
        elif isinstance(part, Function | ast.ClassDef) and part in tree.body:
            part.name = short.get(part.name, part.name)


def _shorten_parameters(function: Function, keywords: set[str | None]) -> None:
    names = [a.arg for a in function.args.args if a.arg != "self" and a.arg not in keywords]
    short = dict(zip(names, string.ascii_uppercase, strict=False))
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


def shorten(trees: Collection[ast.Module], keep: Collection[str] = ()) -> None:
    """Inherited attributes stay, as do parameters in `keep` or that any call passes by name."""
    keywords = {n.arg for tree in trees for n in ast.walk(tree) if isinstance(n, ast.keyword)}
    keywords.update(keep)
    inherited: set[str] = set()
    for tree in trees:
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        inherited |= used - set(_private_attributes(tree))
    for tree in trees:
        _shorten_attributes(tree, inherited)
        for outer in tree.body:
            for member in outer.body if isinstance(outer, ast.ClassDef) else [outer]:
                if isinstance(member, Function):
                    _shorten_parameters(member, keywords)
        _shorten_globals(tree)


def unparse(tree: ast.Module) -> str:
    """Writes `a, b = x, y` bare. With brackets, MicroPython would allocate a tuple each time."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple):
            if isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree)
