"""What a guided test says, by the numbers in wire.py. The desktop and the phone share it.

The mask's screen holds about 24 characters a line. An instruction gets four lines, or two in the
steps that show the load, as does any advice.
"""

# Title and instruction
STEPS = (
    ("", ""),
    ("Health check", "Answer each question before you exercise."),
    ("Trainer", "May the mask set the trainer's power? Any button will drop the load."),
    ("Settle", "Leave the mask lying still in fresh air, until the O2 cell is steady."),
    ("Room air", "Leave the mask lying still. Do not breathe near it."),
    (
        "Mask on",
        "Put it on. Cover the inlet and breathe in: it must cling. Then breathe as usual.",
    ),
    ("Warm-up", "Go easy, at a steady pace."),
    ("", ""),
    ("Cool down", "Keep moving gently, with the mask on."),
    ("Mask off", "Take it off and lay it in fresh air, away from you. Keep moving gently."),
    ("Result", ""),
)

# The step of work, by protocol
WORK = (
    ("", ""),
    ("Ramp", "Pedal steadily until you cannot go on."),
    ("Ramp", "This speed, at 1 % incline. Go on while you can."),
    ("Steps", "Hold this load. Stop when it gets hard."),
    ("Steps", "This speed, at 1 % incline. Stop when it gets hard."),
    ("Rest", "Sit or lie still, stay awake and do not talk."),
)

TRAINER = (
    "",
    "",
    "",
    "Trainer ignores the mask. Set the load by hand.",
    "No control of the trainer. Set the load by hand.",
    "Trainer out of reach. Set the load by hand.",
)

# By bit, from the lowest
ADVICE = (
    "VO2 is low for the load. Check the seal for a leak.",
    "VO2 is high for the load. Check the calibration.",
    "No breath is seen. Check the seal and the valves.",
    "Breath is seen. Take the mask off and lay it down.",
    "No room air at the start: do not rely on this.",
    "No room air at the end: not corrected for drift.",
    "The load was planned, not measured.",
    "Demo mode: this is not measured.",
    "A sensor had trouble: do not rely on this.",
    "Too short for a reliable result.",
    "You slowed, so the load has dropped.",
    "Rough: the mask is not fully calibrated.",
    "Flow was lost. Check the pressure sensor and hoses.",
)
