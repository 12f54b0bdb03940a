"""Each module has `cases()`, which yields `Case`s one at a time so that their data can be freed."""
