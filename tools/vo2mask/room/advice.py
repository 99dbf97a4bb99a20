"""What a room's result must say about itself."""

from collections.abc import Iterator, Sequence

from vo2mask.errors import Notice
from vo2mask.room import exchange
from vo2mask.room.balance import Stretch
from vo2mask.room.exchange import Exchange
from vo2mask.room.stretches import Stretches

# The level from which each warning holds, highest first
UNHEALTHY = (
    (5000, "That is over the limit for workplaces. Leave the room and air it."),
    (2000, "Such air brings headache and drowsiness. Air the room."),
)

NO_OCCUPANT = Notice(
    "no_occupant",
    "No occupant was found: CO2 never rises as a person would make it. If someone was there, "
    "close the room, and log until CO2 has risen by at least 150 ppm, over several minutes.",
)
TOO_FAST = Notice(
    "rise_left_out",
    "A rise faster than a person could make it was left out. Keep breath away from the sensor, "
    "and check --volume-m3.",
)
VCO2_GIVEN = Notice(
    "vco2_given",
    "VCO2 is the figure that was given, and only the air exchange was measured. Use that as "
    "--air-exchange-per-h in later runs in this room.",
)
VCO2_UNFIT = Notice(
    "not_separable",
    "No air exchange fits the given VCO2 to these readings. Check --vco2-ml-min, --volume-m3 and "
    "--outdoor-ppm, and that only one person was in the room.",
)
TIE_UNFIT = Notice(
    "not_separable",
    "CO2 is higher than any VCO2 could make it with this --alpha, so the tie does not hold in "
    "this room. Give --air-exchange-per-h or --vco2-ml-min.",
)
NO_DECAY = Notice(
    "not_separable",
    "There is no decay towards outdoor air to fit the air exchange to. Leave the room closed and "
    "empty for half an hour while logging, and check --outdoor-ppm.",
)
_METHODS = {
    "decay": Notice(
        "exchange_from_decay",
        "Air exchange was fitted to a decay. That holds only if the room was empty and as closed "
        "as during the rises, and an occupied room may still exchange more air.",
    ),
    "rise": Notice(
        "exchange_from_rise",
        "Air exchange was fitted to the bend of the rises. That holds only if the occupant's "
        "effort was steady and the air well mixed.",
    ),
    "tied": Notice(
        "exchange_tied",
        "Air exchange was tied to VCO2. The factor belongs to the room in which it was found.",
    ),
}


def not_separable(rising: bool, has_decays: bool) -> Notice:
    decays = " No decay in the log is that of the closed, empty room." * has_decays
    reason = (
        "A small VCO2 in a tight room and a large one in a leaky room fit these rises alike."
        if rising
        else "A steady level fits an occupant in a leaky room, or nobody in a tight one."
    )
    return Notice(
        "not_separable",
        f"The data cannot separate CO2 generation from air exchange. {reason}{decays} Give "
        "--air-exchange-per-h or --vco2-ml-min, or log a longer rise, or a decay after leaving "
        "the room closed.",
    )


def on_method(air: Exchange, cycles: Sequence[Stretch], found: Stretches) -> Iterator[Notice]:
    if air.source in _METHODS:
        yield _METHODS[air.source]
    if max(cycle.hours for cycle in cycles) < 2 / 60:
        yield Notice(
            "short_cycles",
            "Every rise lasts under two minutes, which is too quick for a CO2 sensor to follow "
            "well. Keep the room closed for at least three minutes at a time.",
        )
    if not found.rises:
        yield Notice(
            "steady_state",
            "CO2 does not rise, so VCO2 rests wholly on the air exchange and the outdoor level. "
            "An empty room that is tighter than stated would look the same.",
        )
    elif air.source != "rise" and not exchange.suits(air, cycles):
        yield Notice(
            "exchange_doubtful",
            f"The bend of the rises suggests {exchange.from_rises(cycles).per_h:.1f} air changes "
            f"an hour, not {air.per_h:.1f}. Check that figure, and stir the air with a fan.",
        )


def on_precision(vco2_ml_min: float, doubt_ml_min: float, each: list[float]) -> Iterator[Notice]:
    if max(each) > 1.5 * min(each):
        yield Notice(
            "cycles_differ",
            f"The cycles range from {min(each):.0f} to {max(each):.0f} mL/min, so the occupants, "
            "their effort or the ventilation changed. The result is their mean over time.",
        )
    elif doubt_ml_min > 0.15 * vco2_ml_min:
        yield Notice(
            "imprecise",
            f"VCO2 is known only to within {100 * doubt_ml_min / vco2_ml_min:.0f} %. Let CO2 rise "
            "further, or repeat the cycle.",
        )


def outdoor(ppm: float, source: str, share: float) -> Notice:
    origin = ", a level that the log holds for long" * (source == "log")
    return Notice(
        "outdoor_assumed",
        f"Incoming air was taken as {ppm:.0f} ppm{origin}. An error of "
        f"{exchange.OUTDOOR_DOUBT_PPM:.0f} ppm would move VCO2 by {100 * share:.1f} %. Give what "
        "this sensor reads in that air as --outdoor-ppm.",
    )


def unhealthy(ppm: float) -> tuple[int, str] | None:
    return next(((level, text) for level, text in UNHEALTHY if ppm >= level), None)


def health(found: Stretches) -> Iterator[Notice]:
    """Judged on lasting stretches, so that a breath on the sensor does not count."""
    lasting = [s for s in (*found.rises, *found.decays, *found.levels) if s.hours >= 5 / 60]
    highest = max((float(stretch.free.ppm.max()) for stretch in lasting), default=0)
    if reached := unhealthy(highest):
        yield Notice("co2_unhealthy", f"CO2 reached {highest:.0f} ppm. {reached[1]}")
