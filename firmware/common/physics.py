"""Gas formulas shared by the mask (floats) and the desktop (NumPy arrays).

Only operators are used, so one definition serves both. Pressures are in hPa, temperatures in
degrees Celsius, and gas fractions are dry and run from 0 to 1.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any as Num  # a float, or an array of them

FIO2 = 0.2093
FICO2 = 0.0004
SEA_LEVEL_HPA = 1013.25
SCD_LIMIT_PPM = 39900.0  # a hair under the SCD30's 40,000
SCD_HEATING_C = 3.0  # its thermometer runs this far above the gas
O2_TAU_S = 6.5  # the cell's time constant, from the datasheet's 15 s to 90 %
WARMTH_PCT_C = (-0.1, 0.4)  # what its gain may rise by for each degree
HUMIDITY_TAU_S = 8.0
MODERATE_RER = 0.88
# What stands in for the SCD30's readings: a room at 50 %RH, and breath at 90 %RH
ROOM_C = 22.0
ROOM_HPA = 13.0
BREATH_C = 31.0
BREATH_HPA = 40.0
CYCLING_ML_MIN_W = 10.3
_UNLOADED_ML_KG_MIN = 7.0  # resting, and turning the legs against no load


def saturation_hpa(temp_c: "Num") -> "Num":
    """Vapour pressure over water (Buck's equation)."""
    return 6.1121 * 2.718281828 ** ((18.678 - temp_c / 234.5) * temp_c / (257.14 + temp_c))


def density(hpa: "Num", temp_c: "Num", vapour_hpa: "Num", o2: "Num", co2: "Num") -> "Num":
    """Moist gas, in kg/m3. The rest of the dry gas is nitrogen with its argon."""
    dry_g_mol = 28.155 + 3.844 * o2 + 15.855 * co2
    return (dry_g_mol * (hpa - vapour_hpa) + 18.015 * vapour_hpa) / (83.1446 * (temp_c + 273.15))


def venturi_l_s(dp_pa: "Num", rho: "Num", inlet_mm: float, throat_mm: float, cd: "Num") -> "Num":
    """Flow for a pressure drop that is not negative."""
    beta4 = (throat_mm / inlet_mm) ** 4
    return cd * 7.853982e-4 * throat_mm**2 * (2 * dp_pa / (rho * (1 - beta4))) ** 0.5


def reynolds(flow_l_s: "Num", rho: "Num", temp_c: "Num", throat_mm: float) -> "Num":
    """At the throat, with the viscosity of air."""
    return 1.273240 * rho * flow_l_s / (throat_mm * (1.72e-5 + 4.7e-8 * temp_c))


def stpd(hpa: "Num", temp_c: "Num", vapour_hpa: "Num") -> "Num":
    """Turns a volume at these conditions into dry gas at 0 C and 1013.25 hPa."""
    return 273.15 / (temp_c + 273.15) * (hpa - vapour_hpa) / SEA_LEVEL_HPA


def btps(hpa: "Num", temp_c: "Num", vapour_hpa: "Num") -> "Num":
    """Turns a volume at these conditions into saturated gas at 37 C."""
    return stpd(hpa, temp_c, vapour_hpa) / stpd(hpa, 37.0, 62.7)


def warm_gain(pct_per_c: float, cell_c: "Num") -> "Num":
    """What the O2 cell reads at this temperature, over what it would at the room's."""
    return 1 + pct_per_c / 100 * (cell_c - ROOM_C)


def unbent(wet_o2: "Num", offset_pct: float, mixture_pct: float) -> "Num":
    """Corrects O2 that was read off the straight line through air and a known mixture.

    A negative offset of that line is the sign of a cell that bends to reach zero with no O2.
    """
    bow = (wet_o2 / FIO2 - 1) * (100 * wet_o2 / mixture_pct - 1)
    return wet_o2 + min(offset_pct, 0) / 100 * bow


def lingering(tidal_l: "Num") -> "Num":
    """How much further from room air the sensors' gas is than the mixed breath, in a tight mask.

    For half of the time they sit in the end of a breath. On carts that is 1.32 times as far as
    the mixture in breaths of 0.8 L, and 1.23 times in those of 2.6 L.
    """
    return 1.095 + 0.052 / tidal_l


def weighed(found: float, error: float, low: float, high: float) -> tuple[float, float]:
    """The best value and its standard error, for a flaw that can only lie from `low` to `high`.

    The measurement and the middle of that range each count by the inverse of their variance. A
    measurement beyond the range shows a slip of at least that size, which adds to its error.
    """
    doubt = error**2 + max(0, low - found, found - high) ** 2
    trust = 1 / (1 + 12 * doubt / (high - low) ** 2)
    middle = (low + high) / 2
    return middle + trust * (found - middle), (trust * doubt) ** 0.5


def cell_warmth(settings: dict) -> tuple[float, float]:
    """The weighed `o2_warmth_pct_c` and its error, for a mask that has it."""
    return weighed(settings["o2_warmth_pct_c"], 0.03, *WARMTH_PCT_C)


def cell_offset(settings: dict) -> tuple[float, float]:
    """The weighed `o2_offset_pct` and its error. With no mixture named, it is taken as it is."""
    found, mixture = settings["o2_offset_pct"], settings["o2_mixture_pct"]
    error = settings["o2_offset_error"] or 0.8  # that of a part stroke, the least sure way
    # From a cell that follows ln(1 / (1 - O2)), to a straight one with a little current at zero
    return weighed(found, error, -0.125 * mixture, 0.2) if mixture else (found, error)


def bag_ratio(settings: dict) -> tuple[float, float]:
    """The weighed `bag_ratio` and its error, for a mask that has it."""
    found = 0.98 * settings["bag_ratio"]  # a bag takes in a little air, which can only raise it
    # From sensors in mixed breath, to a tight mask on a wearer with very rich end-tidal gas
    high = lingering(settings["bag_tidal_l"]) + 0.06
    return weighed(found, settings["bag_error"] or 0.03, 0.97, high)


def bag_ratio_at(
    ratio: float, its_l: float, its_per_min: float, tidal_l: "Num", per_min: "Num"
) -> "Num":
    """A bag calibration's ratio, carried over to breaths of another depth and rate.

    It may fall short of `lingering` because less breath lingers, or because room air seeps in for
    as long as each pause lasts. Each is given half, and seeping all that lies under 1.
    """
    tight = lingering(its_l)
    kept = min(1, ratio, (1 + ratio / tight) / 2)
    excess = (ratio / kept - 1) * (lingering(tidal_l) - 1) / (tight - 1)
    return (1 + excess) * kept ** (its_per_min / per_min)


def likely_share(mixture: bool, bag: bool) -> float:
    """The most likely VO2 over the reading, for a mask with or without these two calibrations."""
    return (1.0 if mixture else 0.945) * (1.0 if bag else 0.92)


def cycling_ml_min(watts: "Num", kg: float) -> "Num":
    """The VO2 that cycling at this power usually needs."""
    return CYCLING_ML_MIN_W * watts + _UNLOADED_ML_KG_MIN * kg


def cycling_watts(ml_min: "Num", kg: float) -> "Num":
    return (ml_min - _UNLOADED_ML_KG_MIN * kg) / CYCLING_ML_MIN_W


def haldane(exhaled: "Num", o2: "Num", co2: "Num") -> "tuple[Num, Num]":
    """O2 taken up and CO2 given off, in the unit of `exhaled`."""
    inhaled = exhaled * (1 - o2 - co2) / (1 - FIO2 - FICO2)
    return inhaled * FIO2 - exhaled * o2, exhaled * co2 - inhaled * FICO2


def weir_kcal(o2_l: "Num", co2_l: "Num") -> "Num":
    return 3.941 * o2_l + 1.106 * co2_l


def estimated_rer(o2: "Num", lowest_o2: "Num") -> "Num":
    """RER when CO2 cannot be read, from how far exhaled O2 has risen off its lowest level.

    O2 extraction is deepest just under the first threshold, at an RER of 0.85 to 0.9. By
    exhaustion ventilation per litre of O2 has risen by about half, and RER to between 1.15 and
    1.2. The estimate is kept within 0.8 to 1.2.
    """
    rer = MODERATE_RER + 0.6 * ((FIO2 - lowest_o2) / (abs(FIO2 - o2) + 1e-6) - 1)
    return (rer < 0.8) * 0.8 + (rer > 1.2) * 1.2 + (rer >= 0.8) * (rer <= 1.2) * rer


def co2_at_rer(o2: "Num", rer: "Num") -> "Num":
    """The exhaled CO2 fraction for which `haldane` gives this RER."""
    k = (rer * FIO2 + FICO2) / (1 - FIO2 - FICO2)
    return (k * (1 - o2) - rer * o2) / (1 + k)
