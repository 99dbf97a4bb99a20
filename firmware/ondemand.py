"""Gives back the memory of a module that is needed only now and then."""

import sys


def forget(name: str) -> None:
    """Unload firmware.<name> and its submodules. What is still in use lives on until it is not."""
    name = "firmware." + name
    for loaded in [key for key in sys.modules if key.startswith(name)]:
        del sys.modules[loaded]
    package, _, module = name.rpartition(".")
    if hasattr(sys.modules[package], module):
        delattr(sys.modules[package], module)
