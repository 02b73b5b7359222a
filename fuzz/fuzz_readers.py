"""Fuzz a 3DMF reader with atheris: `python fuzz/fuzz_readers.py text|binary [libFuzzer options]`.

For example, `-max_total_time=300`. An input that fails is saved in the current folder; give its name in
place of the options to run it again.
"""

import random
import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
with atheris.instrument_imports(include=["nurb_addon"]):
    from tests.metafile.fuzzing import check, mutated, seeds


def mutate(data: bytes, limit: int, seed: int) -> bytes:
    rng = random.Random(seed)
    return mutated(data, rng)[:limit] if data and rng.random() < 0.6 else atheris.Mutate(data, limit)


def main() -> None:
    if sys.argv[1:2] not in (["text"], ["binary"]):
        sys.exit(__doc__)
    program, encoding, *options = sys.argv
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if all(option.startswith("-") for option in options):
            (folder / "seeds").mkdir()
            for number, data in enumerate(seeds()):
                if data.startswith(b"3DMF") == (encoding == "binary"):
                    (folder / "seeds" / str(number)).write_bytes(data)
            options.append(str(folder / "seeds"))
        limits = ["-timeout=20", "-rss_limit_mb=2048", "-max_len=8192"]
        atheris.Setup([program, *limits, *options], lambda data: check(data, folder), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
