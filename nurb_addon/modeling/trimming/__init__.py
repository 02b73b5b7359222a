"""Cutting holes in patches, and managing their trim loops."""

from ...geometry.trims import invert_trim
from .cutting import cut_rectangular_hole, cut_round_hole, trim_by_projection
from .roles import remove_trim_loop, trim_loop_roles

__all__ = [
    "cut_rectangular_hole",
    "cut_round_hole",
    "invert_trim",
    "remove_trim_loop",
    "trim_by_projection",
    "trim_loop_roles",
]
