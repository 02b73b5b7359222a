"""To and from Blender's own curves, surfaces and text."""

from .beziers import create_bezier
from .splines import from_blender
from .text import from_text

__all__ = ["create_bezier", "from_blender", "from_text"]
