"""Fuzz a 3DMF reader with atheris: `python fuzz/fuzz_readers.py text|binary [libFuzzer options]`.

For example, `-max_total_time=300`. An input that fails is saved in out/fuzz; give its name in
place of the options to run it again.
"""

import ctypes
import random
import sys
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
with atheris.instrument_imports(include=["nurb_addon"]):
    from tests.metafile.fuzzing import check, mutated, seeds


def mutate(data: bytes, limit: int, seed: int) -> bytes:
    rng = random.Random(seed)
    return mutated(data, rng)[:limit] if data and rng.random() < 0.6 else atheris.Mutate(data, limit)


def exit_before_bpy_does() -> None:
    """libFuzzer ends with C's `exit`, in which the bpy wheel hangs. The last handler added runs first."""
    import bpy  # noqa: F401  Filling a concave face would load it later.

    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        libc.on_exit(libc._exit, None)


def main() -> None:
    if sys.argv[1:2] not in (["text"], ["binary"]):
        sys.exit(__doc__)
    program, encoding, *options = sys.argv
    folder = ROOT / "out" / "fuzz" / encoding
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(seeds()):
        if data.startswith(b"3DMF") == (encoding == "binary"):
            (folder / "inputs" / f"seed-{number}").write_bytes(data)
    if all(option.startswith("-") for option in options):
        options.append(str(folder / "inputs"))
    settings = ["-timeout=20", "-rss_limit_mb=2048", "-max_len=8192", f"-artifact_prefix={folder}/"]
    atheris.Setup([program, *settings, *options], lambda data: check(data, folder), custom_mutator=mutate)
    exit_before_bpy_does()
    atheris.Fuzz()


if __name__ == "__main__":
    main()
