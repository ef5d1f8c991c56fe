"""Settings that map names to keys of their own: `requirements` and `rigs`.

They are read from YAML, from a flag and from Python values, and are checked alike.
"""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from srgm_stream.config.values import convert, field_types, unknown
from srgm_stream.domain.errors import InputError
from srgm_stream.domain.settings import Requirement, RigSettings

if TYPE_CHECKING:  # A command that is given no YAML starts sooner without its parser.
    import yaml

    from srgm_stream.config.document import Document

_LONGEST_NAME = 100
_GOALS = ("target_intensity", "target_reliability", "target_mttf", "max_open_faults")
_FILTERS = ("severity", "component", "rig")


@dataclass(frozen=True)
class NamedSetting:
    """How the entries of one such setting are read."""

    noun: str
    struct: type[Struct]
    example: str
    most: int
    problem: Callable[[Mapping[str, Any]], str | None]

    def from_yaml(self, document: "Document", node: "yaml.Node") -> dict[str, Any]:
        found = {}
        for name, (key, value) in document.pairs(node, f"{self.noun}s").items():
            pairs = document.keys(value, f"{self.noun} '{name}'", field_types(self.struct))
            values = document.values(pairs, self.struct)
            try:
                found[name] = self._checked(name, values)
            except InputError as error:
                raise document.error(key, error.cause) from None
        return found

    def from_flag(self, text: str) -> dict[str, Any]:
        """A name, a colon, and KEY=VALUE words. The YAML of the config will do as well.

        >>> NAMED["rigs"].from_flag("hot-*: acceleration=4")
        {'hot-*': RigSettings(acceleration=4.0, devices=1)}
        >>> NAMED["requirements"].from_flag("arm: {rig: 'arm-*', target_mttf: 80}")["arm"].rig
        ('arm-*',)
        """
        # A rig's name may hold a colon, as in "10.0.0.4:9100: devices=2".
        name, colon, _ = text.partition("=")[0].partition("{")[0].rpartition(":")
        rest = text[len(name) + 1 :]
        import yaml

        try:
            if text.lstrip().startswith("{"):
                return self.from_mapping(yaml.load(text, yaml.BaseLoader))
            if colon and rest.lstrip().startswith("{"):
                keys = yaml.load(rest, yaml.BaseLoader)
                return self.from_mapping({name.strip().strip("'\""): keys})
            words = [word.partition("=") for word in shlex.split(rest)]
        except InputError:
            raise
        except (yaml.YAMLError, ValueError):
            words = []
        if not (colon and words and all(equals for _, equals, _ in words)):
            raise InputError(f"write a {self.noun} like '{self.example}'")
        if len({key for key, _, _ in words}) < len(words):
            raise InputError("a key is given twice; join several values with commas")
        return self.from_mapping({name.strip(): {key: value for key, _, value in words}})

    def from_mapping(self, given: Any) -> dict[str, Any]:
        entries = given.values() if isinstance(given, Mapping) else [None]
        if not all(isinstance(keys, Mapping) for keys in entries):
            raise InputError(f"each {self.noun} must be a name with its own keys and values")
        return {
            str(name): self._checked(str(name), self._converted(name, keys))
            for name, keys in given.items()
        }

    def joined(self, *layers: Mapping[str, Any]) -> dict[str, Any]:
        """The entries of the defaults, the project and the flags. Of one name, the last counts.

        They add up, since an entry that was dropped in silence could let a release pass.
        """
        every = {name: entry for layer in layers for name, entry in layer.items()}
        if len(every) > self.most:
            raise InputError(f"a project has more {self.noun}s than the limit of {self.most:,}")
        return every

    def _converted(self, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        values = {}
        for written, value in keys.items():
            key = str(written).lower().replace("-", "_")
            if key not in field_types(self.struct):
                cause = unknown("key", str(written), field_types(self.struct))
                raise InputError(f"{self.noun} '{name}': {cause}")
            try:
                values[key] = convert(self.struct, key, value)
            except InputError as error:
                raise InputError(f"{self.noun} '{name}': {key}: {error.cause}") from None
        return values

    def _checked(self, name: str, values: Mapping[str, Any]) -> Struct:
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise InputError(
                f"a {self.noun}'s name must be 1 to {_LONGEST_NAME} printable characters"
            )
        if problem := self.problem(values):
            raise InputError(f"{self.noun} '{name}' {problem}")
        return self.struct(**values)


def _requirement_problem(values: Mapping[str, Any]) -> str | None:
    if all(values.get(key) is None for key in _GOALS):
        return f"needs one of {', '.join(_GOALS)}"
    for key in _FILTERS:
        if key in values and not (values[key] and all(map(str.strip, values[key]))):
            return f"can't match: {key} is empty; name a value, or leave it out"
    return None


def _rig_problem(values: Mapping[str, Any]) -> str | None:
    return None if values else "needs acceleration or devices"


NAMED = {
    # Each requirement has its own timeline, and its own series in the metrics.
    "requirements": NamedSetting(
        "requirement",
        Requirement,
        "critical: severity=crash,hang target_mttf=500 risk=0.1",
        100,
        _requirement_problem,
    ),
    "rigs": NamedSetting("rig", RigSettings, "hot-*: acceleration=4 devices=8", 1000, _rig_problem),
}
