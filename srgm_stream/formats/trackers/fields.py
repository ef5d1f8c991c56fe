"""The fields of an issue that came as JSON, found by our words for them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import tzinfo
from typing import Any

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.fields.labels import label_text
from srgm_stream.formats.fields.rows import clean_project
from srgm_stream.formats.fields.words import fold
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting, shown
from srgm_stream.formats.text.notation import Notation
from srgm_stream.formats.trackers.issues import distinct_names

_EMOJI_CODE = regex(r"(?<!\S):\w+:(?=\s*\w)|(?<=\s):\w+:$")
_NAME_KEYS = ("name", "nodes", "title", "value", "fullname", "full_name")
_SYNONYMS = {"id": "key", "message": "title"}
WORDS = (
    *("key", "created", "resolved", "updated", "resolution", "status", "type", "severity"),
    *("priority", "version", "component", "title", "project"),
)


def chosen_columns(options: ReadOptions) -> dict[str, str]:
    """The user's column or field for each word, where a tracker has such a word."""
    chosen = {_SYNONYMS.get(word, word): name for word, name in options.columns.items()}
    return {word: name for word, name in chosen.items() if word in WORDS}


def unused_columns(options: ReadOptions, is_present: Callable[[str], bool]) -> Iterator[str]:
    """A warning for each entry of the option `columns` that has no effect on these issues."""
    for word, name in options.columns.items():
        if _SYNONYMS.get(word, word) not in WORDS:
            yield f"{word} in {setting('columns')} has no effect on a tracker's issues"
        elif not is_present(name):
            yield f"{word} in {setting('columns')} has no effect, since no issue has {shown(name)}"


def names_in(value: Any) -> list[str]:
    """The names in a label, a type or a list of them, each given as text or as an object."""
    if isinstance(value, dict):
        return names_in(next(filter(None, map(value.get, _NAME_KEYS)), None))
    if isinstance(value, list):
        return [name for item in value for name in names_in(item)]
    name = label_text(value)
    return [_EMOJI_CODE.sub("", name).strip()] if name else []


class Fields:
    """One issue. A field that the option `columns` names takes the place of the usual ones."""

    def __init__(
        self,
        values: Mapping[str, Any],
        usual: Mapping[str, Collection[str]],
        notation: Notation,
        zone: tzinfo,
    ) -> None:
        self.options = notation.options
        ignored = set(map(fold, self.options.ignore_columns))
        self.values = {name: v for key, v in values.items() if (name := fold(key)) not in ignored}
        self._names = dict(usual)
        for word, name in chosen_columns(self.options).items():
            if fold(name) in self.values:
                self._names[word] = (fold(name),)
        self._notation = notation
        self._zone = zone

    def has(self, word: str) -> bool:
        return any(name in self.values for name in self._names.get(word, ()))

    def value(self, word: str) -> Any:
        found = (self.values.get(name) for name in self._names.get(word, ()))
        return next((value for value in found if value is not None), None)

    def names(self, word: str) -> list[str]:
        return names_in([self.values.get(name) for name in self._names.get(word, ())])

    def text(self, word: str) -> str:
        return next(iter(self.names(word)), "")

    def projects(self) -> tuple[str, ...]:
        return tuple(filter(None, map(clean_project, distinct_names(self.names("project")))))

    def moment(self, word: str, called: str) -> float | None:
        value = self.value(word)
        # gh writes Go's zero time for an issue that is still open.
        if not value or str(value).startswith("0001-"):
            return None
        if not isinstance(value, str | int | float):
            raise InputError(f"{called} is {shown(value)}, which is not a date")
        return self._notation.timestamp(called, value, self._zone)
