"""The slips of someone who calibrates a mask with ordinary care.

The sizes are judged, not measured. docs/accuracy.md lists them.
"""

import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Hands:
    """The defaults are ordinary slips."""

    part_stroke_l: float = 0.01  # drawn beyond the mark on the syringe
    hose_air_l: float = 0.02  # in the nozzle and hose, and drawn in place of inert gas
    unflat_l: float = 0.05  # air in a bag that was taken for empty
    bag_air: float = 0.025  # the share of room air that gets into a bag of breath
    syringe: float = 0.995  # what a whole stroke delivers, over what it should
    cell_warming: float = 0.95  # how much of the box's warmth the cell feels, beside the SCD30

    def inert_share(self, air_l: float, inert_l: float, whole_strokes: bool) -> float:
        """Of the mixture that is really made when these litres are meant."""
        if whole_strokes:
            return (inert_l - self.hose_air_l) / (air_l + inert_l + self.unflat_l)
        return (inert_l + self.part_stroke_l - self.hose_air_l) / (air_l + inert_l)


ORDINARY = Hands()
EXACT = Hands(0, 0, 0, 0, 1, 1)


def drawn(seed: int) -> Hands:
    draw = random.Random(f"hands {seed}")
    return Hands(
        part_stroke_l=draw.gauss(0, 0.015),
        hose_air_l=draw.uniform(0, 0.03),
        unflat_l=draw.uniform(0, 0.15),
        bag_air=draw.uniform(0, 0.05),
        syringe=draw.gauss(1, 0.01),
        cell_warming=draw.gauss(1, 0.1),
    )
