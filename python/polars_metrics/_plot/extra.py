"""The one message for when the `plot` extra is not installed."""

from __future__ import annotations

from importlib import import_module


def require_extra(feature: str, *modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise ModuleNotFoundError(
                f"{feature} needs the package {module!r}. Install it with: pip install 'polars-metrics[plot]'",
                name=module,
            ) from error
