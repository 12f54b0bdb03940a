"""Summaries of a table of forecasts."""
