"""Software reliability growth: is it reliable enough to ship, and if not, when?

The names in `__all__` are the public API, and stay as they are. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from srgm_stream.api.local import (
        MODELS,
        analyze,
        assess,
        backfill,
        backtest,
        backtest_verdicts,
        faults,
        fit,
        plan,
        read,
        record,
        report,
        verify,
    )
    from srgm_stream.api.remote import Client
    from srgm_stream.domain.assessment import Assessment
    from srgm_stream.domain.errors import InputError
    from srgm_stream.domain.estimates import Estimate, Fit
    from srgm_stream.domain.faults import Fault
    from srgm_stream.domain.history import History
    from srgm_stream.online.rls import RLSRegressor
    from srgm_stream.service.export import export
    from srgm_stream.store.backup import backup

__all__ = [
    "MODELS",
    "Assessment",
    "Client",
    "Estimate",
    "Fault",
    "Fit",
    "History",
    "InputError",
    "RLSRegressor",
    "analyze",
    "assess",
    "backfill",
    "backtest",
    "backtest_verdicts",
    "backup",
    "export",
    "faults",
    "fit",
    "plan",
    "read",
    "record",
    "report",
    "verify",
]

# The module of each name that is not in api.local.
_HOMES = {
    "Client": "api.remote",
    "Estimate": "domain.estimates",
    "InputError": "domain.errors",
    "RLSRegressor": "online.rls",
    "backup": "store.backup",
    "export": "service.export",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command and its workers import only what they need.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api.local')}"), name)


def __dir__() -> list[str]:
    return __all__
