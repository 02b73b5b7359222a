"""The manual's samples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from nurb_addon import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def samples(page):
    """Each Python block and each `qd3d` line, as (line number, language, text)."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        start, body = text.count("\n", 0, block.start(3)), re.sub(f"(?m)^{indent}", "", body)
        if language == "python":
            yield start, language, body
        elif language == "sh":
            lines = enumerate(body.replace("\\\n", " ").splitlines(), start)
            yield from ((number, language, line) for number, line in lines if line.startswith("qd3d "))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w\- ]", "", title).replace(" ", "-").lower() for title in titles}


@pytest.mark.parametrize("page", [page for page in PAGES if any(samples(page))], ids=lambda page: page.name)
def test_samples_run(page, scene, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for start, language, text in samples(page):
        if language == "python":
            # The padding makes a traceback name the line of the page.
            exec(compile("\n" * start + text, page, "exec"), namespace)
        else:
            assert cli.main(shlex.split(text, comments=True)[1:]) == 0, f"{page.name}, line {start + 1}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
