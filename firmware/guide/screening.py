"""What is asked and said before anyone exercises. The desktop and the phone share it."""

PROTOCOLS = ("Plain recording", "Bike ramp", "Run ramp", "Bike steps", "Run steps", "Rest")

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
