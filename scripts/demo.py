"""Make the environment, then convert the example model to a picture and a mesh in out/."""

from environment import ROOT, prepare, run

EXAMPLE = ROOT / "examples" / "teapot.3dmf"

if __name__ == "__main__":
    python = prepare()
    for suffix in (".png", ".glb"):
        run(python, "-m", "nurb_addon", "convert", EXAMPLE.relative_to(ROOT), f"out/{EXAMPLE.stem}{suffix}")
