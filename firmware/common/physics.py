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
SDP_HPA = 966.0  # the SDP810 is calibrated here: true = reading x SDP_HPA / P
SDP_LIMIT_PA = 499.5
SCD_LIMIT_PPM = 39900.0  # a hair under the SCD30's 40,000
SCD_HEATING_C = 3.0  # its thermometer runs this far above the gas
MODERATE_RER = 0.88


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
