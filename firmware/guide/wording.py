"""What a guided test says, by the numbers in wire.py. The desktop and the phone share it.

The mask's screen holds about 24 characters a line. An instruction gets four lines, or two in the
steps that show the load, as does any advice.
"""

PROTOCOLS = ("Plain recording", "Bike ramp", "Run ramp", "Bike steps", "Run steps", "Rest")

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

QUESTIONS = (
    "Do you have heart trouble, high blood pressure, or chest pain at rest or in effort?",
    "Have you fainted, or lost your balance from dizziness, in the past year?",
    "Do you have diabetes, kidney disease or another lasting illness, or take medicine for one?",
    "Are you unusually breathless or tired in daily life, or are your ankles swollen?",
    "Do you get palpitations or calf pain on walking, or have a heart murmur?",
    "Does effort worsen a bone or joint problem, or were you told to exercise only supervised?",
    "Are you feverish or pregnant, or has a close relative died suddenly of heart trouble?",
)
ANY_YES = "Do not take this test before you have had medical advice."
STOP_AT_ONCE = (
    "Chest pain, dizziness, confusion, clumsiness, turning pale, struggling for air."
    " Never test alone."
)
NOT_ME = "Set your mass, age and sex on the phone page, or with vo2mask settings."


def wearer(facts: dict) -> str:
    """Who the mask takes the wearer to be, from its settings."""
    sex, age, kg = facts.get("sex"), facts.get("age"), facts.get("mass_kg")
    return "%s, %s, %s." % (
        {"male": "Male", "female": "Female"}.get(sex or "", "Sex not set"),
        "age %d" % age if age else "age not set",
        "%d kg" % round(kg) if kg else "mass not set",
    )


def loads(protocol: int, first: float, increment: float) -> str:
    """Takes W or km/h."""
    name = PROTOCOLS[protocol]
    load = "%.0f W" if name.startswith("Bike") else "%.1f km/h"
    each = "minute" if name.endswith("ramp") else "step"
    return "%s from %s, up %s a %s." % (name, load % first, load % increment, each)
