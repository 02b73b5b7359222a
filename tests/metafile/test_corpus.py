"""Real files against the figures that Quesa, Open CASCADE and SciPy give for them."""

import pytest

from nurb_addon import write_3dmf
from nurb_addon.errors import collect_warnings
from nurb_addon.metafile import describe
from tests.metafile.files import disagreements, expected_results, fine_enough, measure, read_quietly

FOLDERS = [
    "nanosaur",
    "newell",
    "quesa-binary-be",
    "quesa-binary-le",
    "quesa-samples",
    "quesa-text",
    "spd",
    "trimmed",
]


def problems(path, expected, folder):
    scene = read_quietly(path)
    described = describe(scene)
    if expected.get("damaged_on_purpose"):
        kind = path.name.split("~")[0]
        return [] if any(f": {kind}: " in message for message in scene.warnings) else ["no warning"]
    found = [
        f"{name} {described[name]}, not {expected[name]}"
        for name in ("geometry", "textures", "patches")
        if described[name] != expected.get(name, described[name])
    ]
    copies = {}
    for encoding in ("TEXT", "BINARY"):
        write_3dmf(folder / "copy.3dmf", scene, encoding=encoding)
        copies[encoding] = read_quietly(folder / "copy.3dmf")
        if describe(copies[encoding])["textures"] != described["textures"]:
            found.append(f"textures lost in {encoding}")
    if copies["TEXT"].shapes != scene.shapes:
        found.append("shapes changed in TEXT")
    # Meshing takes the time, so shapes that are known to be the same are meshed once.
    measured = {"FILE": scene} | (copies if described["meshes"] else {"BINARY": copies["BINARY"]})
    for label, each in measured.items():
        found += [
            f"{label}: {text}" for text in disagreements(measure(each, fine_enough(expected)), expected)
        ]
    return found


@pytest.mark.parametrize("source", FOLDERS)
def test_files_agree_before_and_after_a_round_trip(corpus, tmp_path, source):
    results = {
        file: result for file, result in expected_results(corpus).items() if file.startswith(f"{source}/")
    }
    assert results
    with collect_warnings():
        found = {file: problems(corpus / file, result, tmp_path) for file, result in results.items()}
    assert {file: listed for file, listed in found.items() if listed} == {}


def test_the_teapot_is_one_object_unless_asked(corpus):
    [teapot] = read_quietly(corpus / "newell/teapot.3dmf").nodes
    assert len(teapot.content.shapes) == 32
    [group] = read_quietly(corpus / "newell/teapot.3dmf", join=False).nodes
    assert len(group.children) == 32


def test_loose_polygons_become_one_connected_mesh(corpus):
    [node] = read_quietly(corpus / "spd/sombrero.3dmf").nodes
    assert (len(node.content.face_sizes), len(node.content.positions)) == (1922, 32 * 32)


def test_junk_after_the_last_object_is_reported(corpus):
    [message] = read_quietly(corpus / "nanosaur/Diloph.3dmf").warnings
    assert "byte 82483" in message and "67,584 bytes" in message
