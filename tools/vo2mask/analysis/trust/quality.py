"""The warnings of a corrected analysis, gravest first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.trust import screening
from vo2mask.errors import Notice
from vo2mask.recording import Meta

if TYPE_CHECKING:
    from vo2mask.analysis.exchange.corrected import Corrected

NO_BREATHS = Notice(
    "no_breaths",
    "No breath was found. Check that both hoses reach the pressure sensor the right way round, "
    "and that the mask seals.",
)
TUBE_UNKNOWN = Notice(
    "tube_unknown",
    "This mask's tube has no known size, so no litres can be given. Run `vo2mask calibrate flow "
    "--json > flow.json`, and analyse this test again with --calibration flow.json.",
)
_SOME_AIR_S = 15.0
_AIR_ADVICE = "Next time, record 90 s of room air before putting the mask on."


def provenance(meta: Meta) -> Iterator[Notice]:
    if meta.demo:
        yield Notice("demo", "Demo data: the mask made these readings up. Nobody was measured.")
    if meta.emulated:
        yield Notice(
            "emulated", "Emulated: a simulated wearer in an emulated mask. Nobody was measured."
        )
    if meta.mode == "spirometry":
        yield Notice(
            "not_a_test", "This is a spirometry recording. Use `vo2mask spirometry` on it."
        )


def warnings(found: Corrected, timeline: Timeline) -> Iterator[Notice]:
    yield from _oxygen(found, timeline)
    yield from _flow(found)
    yield from _carbon_dioxide(found, timeline)
    yield from _conditions(found)


def _percent(share: float) -> str:
    return f"{max(100 * share, 1):.0f} %"


def _oxygen(found: Corrected, timeline: Timeline) -> Iterator[Notice]:
    gas = found.fractions
    missing = timeline.share(np.isnan(gas.o2))
    if np.isnan(gas.o2).all():
        if gas.gain_doubt:
            yield Notice(
                "no_baseline",
                "There is no room air to set the O2 sensor against, and its own calibration "
                f"does not fit a human breath, so VO2 is withheld. {_AIR_ADVICE}",
            )
        yield Notice(
            "no_o2",
            "There are no usable O2 readings of breath, so only ventilation is given. "
            "Check the O2 sensor in the mask's self-check.",
        )
        return
    if missing > 0.01:
        yield Notice(
            "o2_gaps",
            f"O2 readings are missing for {_percent(missing)} of the test. VO2 is withheld "
            "there, so the peak and the totals may be too low. Check the sensor's cable.",
        )
    yield from _baseline(found)


def _baseline(found: Corrected) -> Iterator[Notice]:
    gain = found.fractions.cell.gain
    if not gain.anchor:
        yield Notice(
            "no_baseline",
            "There is no room air to set the O2 sensor against, so its own calibration was used. "
            f"VO2 and RER may be far off. {_AIR_ADVICE}",
        )
    elif gain.from_mask:
        yield Notice(
            "baseline_from_mask",
            "The recording has no room air, so the O2 sensor was set by what the mask had read "
            "in air before it. That reading's age is unknown, which widens the interval. "
            f"{_AIR_ADVICE}",
        )
    elif not gain.opening:
        yield Notice(
            "baseline_after",
            f"The O2 sensor was set by room air after the test only. {_AIR_ADVICE}",
        )
    elif gain.anchor.readings < 10:
        yield Notice(
            "short_baseline",
            f"The O2 sensor was set by only {gain.anchor.readings} of the 45 readings of room air "
            f"that it should have. {_AIR_ADVICE}",
        )
    if gain.jumped:
        yield Notice(
            "o2_drift",
            "Room air read so differently after the test that warmth and drift cannot explain it. "
            "The first reading was used. Let the O2 sensor settle for ten minutes, and keep it "
            "dry.",
        )
    if not gain.closing and found.air_after_s >= _SOME_AIR_S:
        yield Notice(
            "closing_air_unused",
            f"O2 had not levelled in the {found.air_after_s:.0f} s after the last breath, "
            "so the sensor could not be checked while it was still warm, which widens the "
            "interval. Next time, hold the mask in moving air, away from you, for 90 s.",
        )


def _flow(found: Corrected) -> Iterator[Notice]:
    exhaled = found.exhalations
    clipped = int((found.restored > 0).sum())
    if exhaled.clipped.any():
        yield Notice(
            "flow_clipped",
            f"Flow passed the pressure sensor's {found.signal.part.limit_pa:.0f} Pa limit in "
            f"{max(clipped, 1)} of {exhaled.first.size} breaths. Their peaks, and the peak flow, "
            "are estimated from the slopes on either side. A wider throat avoids this.",
        )
    if found.signal.gusts_pa:
        yield Notice(
            "draught",
            f"A draught of up to {found.signal.gusts_pa:.1f} Pa blew on the tube between breaths, "
            "and was taken out of the flow. It can also blow room air onto the gas sensors. "
            "Aim any fan at the body, and not at the mask.",
        )
    if exhaled.holes_s.size:
        yield Notice(
            "flow_gaps",
            f"Pressure readings are missing for {exhaled.holes_s.sum():.0f} s in all, "
            f"{exhaled.holes_s.max():.0f} s at the longest. Breaths cut by a gap are left out of "
            "the rates, and breaths inside one are not counted.",
        )
    if found.signal.period_s > 0.21:
        yield Notice(
            "slow_sampling",
            f"Pressure was sampled at only {1 / found.signal.period_s:.1f} Hz, so quick breaths "
            "may merge or be missed. Set the mask to 10 Hz.",
        )
    if not found.meta.tube.cd_reverse and found.signal.backward_share > 0.35:
        yield Notice(
            "reverse_flow",
            "Much air flowed backwards through the tube. Check that the valves close.",
        )


def _carbon_dioxide(found: Corrected, timeline: Timeline) -> Iterator[Notice]:
    gas = found.fractions
    unknown, at_limit = np.isnan(gas.co2), gas.co2_sensors.floor > 0
    if np.isfinite(gas.co2_died_s):
        yield screening.co2_died(gas.co2_died_s)
    consequence = "VCO2 and RER are withheld there"
    if np.isfinite(gas.o2).any():
        consequence += (
            ", and VO2 uses an RER estimated from the O2 trace (0.88 in moderate work, up to 1.2 "
            "at exhaustion)"
        )
    if (unknown & at_limit).any():
        share = _percent(timeline.share(unknown & at_limit))
        yield Notice(
            "co2_clipped",
            f"CO2 was beyond the sensor's 4 % limit for {share} of the test. {consequence}. "
            "An STC31-C sensor lifts this limit.",
        )
    if (missing := timeline.share(unknown & ~at_limit)) > 0.02:
        cause = f"CO2 readings are missing for {_percent(missing)} of the test"
        remedy = "Check the CO2 sensor in the mask's self-check."
        if unknown.all() and gas.climate.assumed:
            cause, remedy = "This mask has no working CO2 sensor", "An SCD30 narrows the interval."
            consequence = consequence.replace(" there", "")
        yield Notice("co2_missing", f"{cause}. {consequence}. {remedy}")
    yield from gas.co2_sensors.warnings


def _conditions(found: Corrected) -> Iterator[Notice]:
    gas = found.fractions
    if gas.climate.assumed:
        yield Notice(
            "humidity_assumed",
            "Temperature and humidity were missing for most of the test. The nearest readings "
            "were used or, failing those, 31 °C at 90 %RH for breath and 22 °C at 50 %RH for air.",
        )
    if found.pressure_source == "assumed":
        thin_air = series.median(gas.cell.gain.values) < 0.93
        yield Notice(
            "pressure_assumed",
            "Barometric pressure was not recorded, so sea level (1013 hPa) was assumed. Every "
            "1000 m puts VO2 5 to 7 % too high, and ventilation and CO2 about 11 % too low. "
            + ("The low O2 reading in room air suggests altitude. " if thin_air else "")
            + "Give --pressure-hpa or --altitude-m.",
        )
    if gas.rejected:
        yield Notice(
            "readings_rejected",
            f"Failed or impossible gas readings were left out: {gas.rejected} in all.",
        )
