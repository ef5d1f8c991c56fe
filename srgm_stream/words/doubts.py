"""What a check of evidence has found, in words."""

from srgm_stream.domain.amounts import amount
from srgm_stream.domain.doubts import Doubt, Place, Suspicion
from srgm_stream.words.report_doubts import REPORT_DOUBTS

_CORRECT = "Correct the row, retract it or, if it is right, acknowledge it by its id."
_STEP = "The verdict rests on {where} (id {id}), which adds {exposure} in one step, "

# For each kind of doubt: its message and its remedy. Beside the doubt's own figures they may use
# {where}, {id} and {exposure}. A figure whose name ends in "_time" is given as test time.
_TEXTS = {
    "huge": (_STEP + "over 20 times all other test time.", _CORRECT),
    "out-of-order": (_STEP + "and later rows keep landing before it.", _CORRECT),
    "epoch": (_STEP + "and looks like a date, which belongs in the field timestamp.", _CORRECT),
    "over-limit": (_STEP + "more than max_step allows.", _CORRECT),
    **REPORT_DOUBTS,
}


def doubt_of(found: Suspicion, unit: str | None, blocks: bool) -> Doubt:
    """`blocks` says whether the release would be ready but for the cautious reading."""
    where = "the input" if found.place is None else _where(found.place)
    values: dict[str, object] = {"where": where, "id": found.id}
    values["exposure"] = amount(found.exposure, unit)
    for name, value in found.figures.items():
        values[name] = amount(float(value), unit) if name.endswith("_time") else value
    message, remedy = (text.format_map(values) for text in _TEXTS[found.kind])
    message = message[:1].upper() + message[1:]
    return Doubt(found.id, found.kind, where, found.exposure, message, remedy, blocks)


def _where(place: Place) -> str:
    if place.clock == "report":
        lasted = f"the report that lasted {place.reading:.12g} seconds"
        text = f"the report of {place.date}" if place.date else lasted
    elif place.clock == "timestamp":
        text = f"the row dated {place.date}"
    else:
        text = f"the row with {place.clock} {place.reading:.12g}"
    return f"{text} from rig {place.rig}" if place.rig else text
