"""3DMF files into Blender's scene and out of it."""

from .exporting import export_file
from .importing import import_file

__all__ = ["export_file", "import_file"]
