"""Editing control points: a temporary cage object in Edit Mode, which the shapes follow."""
