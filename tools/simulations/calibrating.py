"""Syringe calibration of emulated tubes, for the tests and for tools/benchmarks/validate.py."""

import json

import numpy as np

from simulations.emulation import boot, run_cli, session
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.scene import Ambient, Venturi
from vo2mask.emulator.workbench import STROKES_S, Syringe

REYNOLDS = (2000, 20_000)  # about 0.5 to 5 L/s


def _tube(scale):
    ends = scale(np.array(REYNOLDS, float))
    return lambda reynolds: (
        0.88
        + 0.07 * float(np.clip((scale(max(reynolds, 1.0)) - ends[0]) / (ends[1] - ends[0]), 0, 1))
    )


# Cd runs from 0.88 to 0.95 in three ways. The last is that of a laminar boundary layer.
TUBES = {
    "straight": _tube(lambda reynolds: reynolds),
    "logarithmic": _tube(np.log),
    "inverse root": _tube(lambda reynolds: reynolds**-0.5),
}


def guided_flow(cd, folder):
    """What `calibrate flow --json` printed, and the calibration that the mask then reports."""
    scene = Syringe(STROKES_S, ambient=Ambient(hpa=930), tube=Venturi(cd=cd))
    with Rig(scene, settings={"pressure_hpa": 930}) as rig:
        ran = run_cli(boot(rig), "calibrate", "flow", "--json", "--out", folder)
        info = session(rig, lambda client: client.info(), usb=True)
        assert not rig.abuses()
    return json.loads(ran.stdout), info["calibration"]


def cd_error_pct(calibration, cd):
    """The worst over the range in which the true Cd changes."""
    reynolds = np.geomspace(*REYNOLDS, 200)
    found = np.interp(reynolds, calibration["reynolds"], calibration["cd"])
    errors = 100 * (found / [cd(each) for each in reynolds] - 1)
    return float(errors[np.abs(errors).argmax()])
