"""Which model wins, and whether its lead is real."""
