"""From the Venturi's pressure drop to flow."""

import numpy as np

from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, Meta


def flow_l_s(
    dp_pa: Array, pressure_hpa: float, density: Array | float, temp_c: Array | float, meta: Meta
) -> Array:
    """Flow at the tube's own conditions, from zeroed readings. Exhalation is positive."""
    tube, calibration = meta.tube, meta.calibration
    true_pa = np.abs(dp_pa) * meta.pressure_sensor.reference_hpa / pressure_hpa
    ideal = physics.venturi_l_s(true_pa, density, tube.inlet_mm, tube.throat_mm, 1.0)
    cd = np.full(ideal.shape, tube.cd)
    if calibration.reynolds:
        for _ in range(3):  # Cd depends on the flow that it helps to give, but only weakly
            reynolds = physics.reynolds(cd * ideal, density, temp_c, tube.throat_mm)
            cd = np.interp(reynolds, calibration.reynolds, calibration.cd)
    return ideal * np.where(dp_pa < 0, -(tube.cd_reverse or tube.cd), cd)
