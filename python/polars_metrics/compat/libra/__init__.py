"""The Libra forecasting benchmark (Bauer et al., 2021): its use cases, evaluation types, measures and report."""

from polars_metrics.compat.libra._benchmark import benchmark, evaluate

__all__ = ["benchmark", "evaluate"]
