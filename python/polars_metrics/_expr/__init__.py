"""Metrics as Polars expressions, one file a family."""
