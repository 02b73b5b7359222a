"""Operators. `register()` finds each module here and registers its `classes`."""
