"""Exact curves and patches. Needs numpy only."""

from .basis import Basis
from .curve import NURBCurve, TrimCurve
from .patch import NURBPatch, Shape, as_shapes

__all__ = ["Basis", "NURBCurve", "NURBPatch", "Shape", "TrimCurve", "as_shapes"]
