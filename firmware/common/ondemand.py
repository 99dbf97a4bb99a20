"""Gives back the memory of a module that is needed only now and then (see on_demand.txt)."""

import sys


def forget(*names: str) -> None:
    """Unload modules by file name. What is still in use lives on until it is not.

    The build makes each a top-level module, whatever its folder.
    """
    for name in names:
        sys.modules.pop(name, None)
