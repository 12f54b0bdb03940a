"""Charts of a backtest, and its report. Modules that import Altair are themselves imported only when needed."""
