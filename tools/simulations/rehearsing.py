"""Runs a guided command against the emulated helper who goes with it."""

import json

from simulations.emulation import boot, run_cli
from vo2mask.emulator.rehearsals import Rehearsal
from vo2mask.emulator.rig import Rig


def rehearse(name, folder):
    """The exit status, what the command printed with --json, and what it told the user."""
    scene = Rehearsal(name)
    with Rig(scene, settings=scene.settings) as rig:
        scene.attend(rig)
        ran = run_cli(boot(rig, 25), *scene.command.split(), "--json", "--out", folder)
        assert not rig.abuses()
    return ran.exit_code, json.loads(ran.stdout), ran.stderr
