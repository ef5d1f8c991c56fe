"""What a check of evidence has found, in words."""

from srgm_stream.domain.amounts import amount, counted
from srgm_stream.domain.doubts import Doubt, Note, Place, Suspicion

_CORRECT = "Correct the row or retract it. If it is right, acknowledge {id}."
_STEP = "{where} adds {exposure} in one step, "

# For each kind of doubt: its message and its remedy. Beside the doubt's own figures they may use
# {where}, {id} and {exposure}. A figure whose name ends in "_time" is given as test time.
_TEXTS = {
    "huge": (_STEP + "many times all other test time.", _CORRECT),
    "out-of-order": (_STEP + "and later rows keep landing before it.", _CORRECT),
    "epoch": (_STEP + "and looks like a date, which belongs in the field timestamp.", _CORRECT),
    "over-limit": (_STEP + "more than max_step allows.", _CORRECT),
    "first-step": (
        "The first step, at {where}, is {exposure} longer than any later one. It may be a calendar "
        "week's number, or a counter that was running before the test began.",
        "Count test time from the start of the test. If it is right, acknowledge {id}.",
    ),
    "impossible-time": (
        "{where} adds {step_time}, but only {elapsed_time} passed since the rig's row before."
        "{others} In all, {exposure} is in doubt.",
        "Correct the row or retract it. If the rig is several devices, set devices under rigs. "
        "If it is right, acknowledge {id}.",
    ),
    "long-report": (
        "{where} adds {step_time}, but the same tests usually take at most {usual_time}. A test "
        "may have hung, or the unit may have changed.{others} In all, {exposure} is in doubt.",
        "Retract the report, or set duration_unit. If the time is right, acknowledge {id}.",
    ),
    "silence": (
        "Nothing was reported for {silent_time}, until {end}. The longest gap before that was "
        "{usual_time}, so {exposure} may not have been testing.",
        "If nobody tested, list those dates in pauses. If testing went on, acknowledge {id}.",
    ),
    "restart": (
        "The counter seems to restart at {where}, after it had reached {highest_time}. The latest "
        "failures would then be counted among the earliest, and {exposure} is in doubt.",
        "Give each row a rig_time and a timestamp, or make the counter go on from its old value. "
        "If the rows only came late, acknowledge {id}.",
    ),
    "reused-id": (
        "{where} has the id '{reused}' of a different event. It is not counted as a failure.",
        "If it is a new failure, send it with an id of its own. Then acknowledge {id}.",
    ),
}


def doubt_of(found: Suspicion, unit: str | None, blocks: bool) -> Doubt:
    """`blocks` says whether the release would be ready but for the cautious reading."""
    where = "the input" if found.place is None else _where(found.place)
    values: dict[str, object] = {"where": where, "id": found.id}
    values["exposure"] = amount(found.exposure, unit)
    for name, value in found.figures.items():
        values[name] = amount(float(value), unit) if name.endswith("_time") else value
    others = int(found.figures.get("others", 0))
    values["others"] = f" The same goes for {counted(others, 'earlier one')}." if others else ""
    message, remedy = (text.format_map(values) for text in _TEXTS[found.kind])
    message = message[:1].upper() + message[1:]
    return Doubt(found.id, found.kind, where, found.exposure, message, remedy, blocks)


def doubt_of_note(note: Note) -> Doubt:
    """Nothing tells how many failures a reader may have missed, so such a doubt always blocks."""
    remedy = f"Read the file as this says or, if no failure is missing, acknowledge {note.id}."
    return Doubt(
        note.id, "unread", note.message.partition(": ")[0], 0.0, note.message, remedy, True
    )


def _where(place: Place) -> str:
    if place.clock == "report":
        lasted = f"the report that lasted {place.reading:.12g} seconds"
        text = f"the report of {place.date}" if place.date else lasted
    elif place.clock == "timestamp":
        text = f"the row dated {place.date}"
    else:
        text = f"the row with {place.clock} {place.reading:.12g}"
    return f"{text} from rig {place.rig}" if place.rig else text
