"""Gives private attributes and parameters short, reused names: each distinct one costs RAM."""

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
    short = {name: f"_{at + 40 * derived}" for at, name in enumerate(own)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            node.attr = short.get(node.attr, node.attr)
        elif isinstance(node, ast.ClassDef):
            for member in node.body:
                if isinstance(member, Function):
                    member.name = short.get(member.name, member.name)


def _shorten_parameters(function: Function, keywords: set[str | None]) -> None:
    names = [a.arg for a in function.args.args if a.arg != "self" and a.arg not in keywords]
    short = dict(zip(names, string.ascii_uppercase, strict=False))
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


def shorten(trees: Collection[ast.Module]) -> None:
    """A parameter that any call passes by name, and an inherited attribute, stay as they are."""
    keywords = {n.arg for tree in trees for n in ast.walk(tree) if isinstance(n, ast.keyword)}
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
