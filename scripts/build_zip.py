"""Build the extension with Blender's own tool and validate it: build_zip.py [OUTPUT.zip]"""

import importlib.util
import sys
from pathlib import Path

from environment import ROOT, prepare, run

if __name__ == "__main__":
    output = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "dist" / "qd3d_nurb.zip"
    bpy = importlib.util.find_spec("bpy")
    tools = sorted(Path(bpy.origin).parent.glob("*/scripts/*/bl_pkg/cli/blender_ext.py")) if bpy else []
    if tools:
        output.parent.mkdir(parents=True, exist_ok=True)
        run(sys.executable, tools[-1], "build", "--source-dir", ROOT, "--output-filepath", output)
        run(sys.executable, tools[-1], "validate", output)
    elif (python := prepare()) != Path(sys.executable):
        run(python, __file__, output)
    else:
        sys.exit("This bpy package has no tool for building extensions.")
