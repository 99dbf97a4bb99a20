"""The type of every option that takes a quantity. Its unit is the end of the option's name."""

from typing import Any

import click

from vo2mask import units
from vo2mask.errors import InputError


class _Quantity(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> float:
        if not isinstance(value, str):
            return value if isinstance(value, float) else float(value)
        try:
            return units.parse(value, param and param.name or "")
        except InputError as error:
            self.fail(str(error), param, ctx)


QUANTITY = _Quantity()
