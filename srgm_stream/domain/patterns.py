"""Regular expressions that are compiled when they are first used.

The readers hold well over a hundred, and compiling them all took a third of the time of `send`.
"""

import re
from typing import Any, AnyStr, cast


class _Uncompiled:
    def __init__(self, pattern: Any, flags: int) -> None:
        self._source = (pattern, flags)

    def __getattr__(self, name: str) -> Any:
        """It keeps the compiled pattern's method, so later calls go straight to that."""
        value = getattr(re.compile(*self._source), name)
        setattr(self, name, value)
        return value


def regex(pattern: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """Use the result's own methods, since the functions of `re` don't take it.

    >>> regex("a+").findall("baab")
    ['aa']
    """
    return cast("re.Pattern[AnyStr]", _Uncompiled(pattern, flags))
