"""Check that pip gives a working `qd3d` outside the checkout, from a built wheel and from a git URL.

The git URL installs the last commit, not the working files.
"""

import shutil
import tempfile
from pathlib import Path

from demo import EXAMPLE
from environment import ROOT, prepare, program, run

if __name__ == "__main__":
    python = prepare("test")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(python, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
        run(python, "-m", "venv", folder / "env")
        pip, qd3d = program(folder / "env", "pip"), program(folder / "env", "qd3d")
        shutil.copy(EXAMPLE, folder / "model.3dmf")
        for source in (*folder.glob("*.whl"), f"git+{ROOT.as_uri()}"):
            run(pip, "install", "--quiet", source, cwd=folder)
            run(qd3d, "check", "model.3dmf", cwd=folder)
            run(qd3d, "convert", "model.3dmf", "model.glb", cwd=folder)
            assert (folder / "model.glb").read_bytes().startswith(b"glTF")
            (folder / "model.glb").unlink()
            run(pip, "uninstall", "--quiet", "--yes", "qd3d-nurb", cwd=folder)
            print(f"qd3d works when installed from {source}", flush=True)
