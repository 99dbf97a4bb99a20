"""Named tubes, and the user's choice laid over the tube that a recording names."""

from dataclasses import replace
from typing import Any

from vo2mask.analysis import options
from vo2mask.errors import InputError
from vo2mask.recording import Meta, Tube

# No two-way tube has been built, so its coefficients are only those of the stock tube.
PROFILES = {"stock": Tube(), "two-way": Tube(25.0, 20.0, 0.97, 0.97)}


def with_tube(meta: Meta, /, *, profile: str | None = None, **sizes: float | None) -> Meta:
    """`sizes` are fields of Tube. A flow calibration holds only for the tube it was made on."""
    options.check(**sizes)
    given: dict[str, Any] = {name: value for name, value in sizes.items() if value is not None}
    tube = replace(PROFILES[profile] if profile else meta.tube, **given)
    if {"inlet_mm", "throat_mm"} <= set(given):
        tube = replace(tube, known=True)
    if tube.throat_mm >= tube.inlet_mm:
        raise InputError(
            f"The throat ({tube.throat_mm:g} mm) must be narrower than the inlet "
            f"({tube.inlet_mm:g} mm). Check --inlet-mm and --throat-mm."
        )
    if "cd" in given or (tube.inlet_mm, tube.throat_mm) != (
        meta.tube.inlet_mm,
        meta.tube.throat_mm,
    ):
        meta = replace(meta, calibration=replace(meta.calibration, reynolds=(), cd=()))
    return replace(meta, tube=tube)
