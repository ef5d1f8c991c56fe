"""Which column or key means what."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from srgm_stream.domain.errors import InputError
from srgm_stream.domain.patterns import regex
from srgm_stream.formats.options import ReadOptions
from srgm_stream.formats.problems import setting, shown
from srgm_stream.formats.text.encoding import mend

EVENT_WORDS = (
    *("project", "event", "time", "exposure", "timestamp", "failures", "cumulative"),
    *("id", "severity", "fingerprint", "report_seconds", "flaky"),
)
# Logs use these names for things of their own, so a near miss or a second such column is no error.
OPTIONAL_WORDS = (
    *("build", "rig", "component", "run", "message", "reason", "by", "rig_time"),
    *("effort", "tests", "issue_updated", "issue_identity", "branch", "link", "review"),
)
TRACKER_WORDS = (
    *("key", "created", "resolved", "updated", "resolution", "status", "type"),
    *("severity", "priority", "version", "component", "title"),
)
CLOCKS = ("time", "exposure", "timestamp", "report_seconds")
COUNTS = ("failures", "cumulative")
UNIT = (
    r"(?:in|cpu|test|calendar|working)?"
    r"(?:m?s|secs?|(?:milli)?seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|wks?|weeks?|months?"
    r"|runs?|cycles?|units?|count|number|n|no|utc)"
)

_OWN = {word.replace("_", ""): word for word in EVENT_WORDS} | {"interval": "exposure"}
_OPTIONAL = {word.replace("_", ""): word for word in OPTIONAL_WORDS}
# The field's usual headers. "number" is the running number of a failure.
_USUAL = {
    name: word
    for word, names in {
        "time": "t ft failuretime failuretimes testtime cumulativetime",
        "exposure": "if tbf interfailuretime interfailuretimes timebetweenfailures",
        "failures": "fc failurecount numberoffailures",
        "cumulative": "cfc cumulativefailures cumulativefailurecount failurescumulative",
        "timestamp": "date datetime",
        "number": "fn failurenumber",
    }.items()
    for name in names.split()
}
# These are the clock of a table of counts that has no other.
WEEK = regex(r"(?:test|calendar|iso)?(?:week|wk|kw|cw|woche|semaine)(?:no|nr|number)?")
WEEK_ENDING = regex(r"(?:week|wk)end(?:ing|ed)?(?:on|date)?|endofweek|we")
_RIVALS = {"time": "exposure", "exposure": "time", "failures": "cumulative"}
_RIVALS["cumulative"] = "failures"
_REAL_WORDS = {"internal", "integral", "security", "protect", "even", "tile", "tire", "flake"}
_COUNT_LIKE = regex(
    r"(?:n|nb|no|num|number|new|total|cum|cumul|cumulative|daily|weekly)?(?:of)?"
    r"(?:(?:fail|failure|fault|defect|bug|error|incident|issue)s|crashes|failed|failure|fault"
    r"|(?:fail|failure|fault|defect|bug|error|crash)?(?:count|cnt))"
    r"(?:found|detected|observed|count|total|sofar|per[a-z]+)?|n|total|cum|found|fc|cfc"
)
_FINE = {"progress", "fix", "retract", "reopen", "restore", "pass"}
_FINE |= {"passed", "success", "succeeded", "ok", "skipped"}
# Columns that may say that a row is no failure, with the values that say so.
_NO_FAILURE = {
    name: values
    for names, values in (
        ("type kind eventtype eventkind action status result outcome verdict", _FINE),
        ("success successful passed pass ok", {"true", "yes", "y", "1"}),
        ("failed failure fail", {"false", "no", "n"}),
    )
    for name in names.split()
}
# The keys under which loggers give a line's level. Serilog's is "@l".
LEVEL_KEYS = {"level", "loglevel", "lvl", "levelname", "severitytext", "l"}
_MAY_GIVE_LEVEL = {*LEVEL_KEYS, "log", "type", "status"}
_WEIGHTS = {"acceleration", "accelerationfactor", "accel", "af", "weight", "stressfactor"}
_BRACKETED = regex(r"(.+?)[(\[]([^()\[\]]*)[)\]]\s*")
_LONGEST = 200


@lru_cache(maxsize=4096)
def _fold(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def fold(name: str) -> str:
    """A name without case, spaces and punctuation, as names are compared."""
    return _fold(name[:_LONGEST])


def fold_header(name: str) -> str:
    """As `fold`, and without a unit: 'Time (h)' is 'time'."""
    name = name[:_LONGEST]
    try:
        name = mend(name)
    except InputError:
        return name
    if (found := _BRACKETED.fullmatch(name)) and re.fullmatch(UNIT, fold(found[2])):
        name = found[1]
    return fold(name)


def mapping(options: ReadOptions) -> dict[str, str]:
    """The user's column for each of our words."""
    known = _OWN | _OPTIONAL | {word: word for word in TRACKER_WORDS}
    for word in options.columns:
        if fold(word) not in known:
            raise InputError(
                f"{setting('columns')} takes OURS=YOURS, and {shown(word)} is none of ours: "
                + ", ".join(dict.fromkeys(known.values()))
            )
    return {known[fold(word)]: name for word, name in options.columns.items()}


def chosen(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that a setting names. 'Time (h)' must not also pick 'Time (s)'."""
    exact = [i for i, name in enumerate(names) if name.strip() == wanted.strip()]
    folded = fold_header(wanted)
    return exact or [i for i, name in enumerate(names) if folded and fold_header(name) == folded]


def free_columns(names: Sequence[str], options: ReadOptions) -> dict[int, str]:
    """The folded name of each column that no setting speaks for."""
    spoken = (*options.ignore_columns, *options.columns.values())
    taken = {index for wanted in spoken for index in chosen(names, wanted)}
    return {i: fold_header(name) for i, name in enumerate(names) if i not in taken}


def event_columns(names: Sequence[str], options: ReadOptions, table: bool) -> dict[str, list[int]]:
    """The columns that claim each word: by a setting, else by our name, else by a usual one."""
    found = {
        word: columns
        for word, wanted in mapping(options).items()
        if word in EVENT_WORDS and (columns := chosen(names, wanted))
    }
    free = free_columns(names, options)
    for level, known in enumerate((_OWN, _USUAL) if table else (_OWN,)):
        settled = set(found)
        if level == 0 or "time" in settled or "exposure" in settled:
            settled |= {_RIVALS[word] for word in found if word in _RIVALS}
        for index, name in free.items():
            if (word := known.get(name)) and word not in settled:
                found.setdefault(word, []).append(index)
    if table and found.keys().isdisjoint(CLOCKS) and not found.keys().isdisjoint(COUNTS):
        for word, pattern in (("timestamp", WEEK_ENDING), ("time", WEEK)):
            if columns := [index for index, name in free.items() if pattern.fullmatch(name)]:
                return found | {word: columns[:1]}
    return found


def optional_columns(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """The column of each optional word: by a setting, else by its exact name, else the first."""
    found = {
        word: columns[0]
        for word, wanted in mapping(options).items()
        if word in OPTIONAL_WORDS and (columns := chosen(names, wanted))
    }
    free = [(i, _OPTIONAL[n]) for i, n in free_columns(names, options).items() if n in _OPTIONAL]
    for index, word in sorted(free, key=lambda claim: names[claim[0]] != claim[1]):
        found.setdefault(word, index)
    return found


@dataclass(frozen=True)
class Layout:
    """Where each word stands among the columns or keys, and which others need watching."""

    names: Sequence[str]
    columns: Mapping[str, int]
    count_like: Sequence[int]  # might hold the count that the row otherwise lacks
    kind_like: Mapping[int, set[str]]  # with these values, would say that the row is no failure
    optional: Mapping[str, int]
    covariates: Mapping[str, int]
    levels: Mapping[int, str]  # may give a log level, each with its folded name
    from_logger: bool  # it has the keys that pino, bunyan and their like write
    weight: str | None  # a column that people expect to multiply the test time

    @classmethod
    def of(cls, names: Sequence[str], options: ReadOptions, table: bool) -> "Layout":
        claims = event_columns(names, options, table)
        for word, (first, *others) in claims.items():
            if others:
                raise InputError(
                    f"both {shown(names[first])} and {shown(names[others[0]])} give {word}; "
                    f"remove one, or name it in {setting('ignore_columns')}"
                )
        columns = {word: indexes[0] for word, indexes in claims.items()}
        rest = free_columns(names, options)
        covariates = {c: found[0] for c in options.effort_columns if (found := chosen(names, c))}
        for index in (*columns.values(), *covariates.values()):
            rest.pop(index, None)
        for index, name in rest.items():
            if (meant := misspelt(name)) and meant not in columns:
                raise InputError(
                    f"{shown(names[index])} looks like {meant}; {advice(meant, names[index])}"
                )
        counted = any(word in columns for word in COUNTS)
        is_stated = counted or "event" in columns
        levels = {i: name for i, name in rest.items() if name in _MAY_GIVE_LEVEL}
        if "severity" in columns:
            is_level = fold_header(names[columns["severity"]]) in LEVEL_KEYS
            levels[columns["severity"]] = "level" if is_level else "severity"
        optional = optional_columns(names, options)
        if "level" in levels.values() and "msg" in names and names.index("msg") in rest:
            optional.setdefault("message", names.index("msg"))
        return cls(
            names,
            columns,
            [i for i, name in rest.items() if not counted and _COUNT_LIKE.fullmatch(name)],
            {
                i: _NO_FAILURE[name]
                for i, name in rest.items()
                if not is_stated and name in _NO_FAILURE
            },
            optional,
            covariates,
            levels,
            "msg" in names or ("pid" in names and "hostname" in names),
            next((names[i] for i, name in rest.items() if name in _WEIGHTS), None),
        )

    def unread(self, options: ReadOptions) -> dict[int, str]:
        """The folded name of each column that is not read, and that no setting leaves out."""
        read = {*self.columns.values(), *self.optional.values(), *self.covariates.values()}
        return {i: name for i, name in free_columns(self.names, options).items() if i not in read}


def unused_words(options: ReadOptions) -> list[str]:
    """A warning for each word in `columns` that only a tracker's export has."""
    return [
        f"{word} in {setting('columns')} has no effect here: this is no tracker's export"
        for word in mapping(options)
        if word not in EVENT_WORDS and word not in OPTIONAL_WORDS
    ]


def advice(word: str, name: str) -> str:
    return (
        f"rename it, set {setting('columns')} to {word}={name.strip()[:60]}, "
        f"or name it in {setting('ignore_columns')}"
    )


def is_harmless(key: str) -> bool:
    """Whether an extra key can be passed over whatever its value and its neighbours."""
    name = fold_header(key)
    is_known = name in _OWN or name in _OPTIONAL or name in _NO_FAILURE or name in _MAY_GIVE_LEVEL
    return not (is_known or misspelt(name) or _COUNT_LIKE.fullmatch(name))


@lru_cache(maxsize=4096)
def misspelt(name: str) -> str | None:
    """The word that this folded name is a slip or two away from."""
    if name in _OWN or name in _REAL_WORDS or name == "failure":  # that one is judged by its value
        return None
    for own, word in _OWN.items():
        if len(own) > 2 and _within(name, own, 2 if len(own) >= 8 else 1):
            return None if name == "failureid" else word
    return None


def _within(typed: str, word: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped turn one into the other."""
    if abs(len(typed) - len(word)) > slips:
        return False
    while typed and word and typed[0] == word[0]:
        typed, word = typed[1:], word[1:]
    if typed == word or not slips:
        return typed == word
    rests = [(typed[1:], word), (typed, word[1:]), (typed[1:], word[1:])]
    if typed[:2] == word[1::-1]:
        rests.append((typed[2:], word[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)
