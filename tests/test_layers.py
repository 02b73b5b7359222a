import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    *("errors", "saving", "geometry", "modeling", "tessellation", "metafile", "blender"),
    *("conversion", "workers", "arguments", "cli", "__main__"),
]
BLENDER_MODULES = {"bpy", "bpy_extras", "bmesh", "mathutils", "gpu", "gpu_extras", "blf", "addon_utils"}


def imports():
    """Each (file within the package, dotted name that it imports, whether relatively)."""
    for path in sorted((ROOT / "nurb_addon").rglob("*.py")):
        package = ".".join(path.parent.relative_to(ROOT).parts)
        file = path.relative_to(ROOT / "nurb_addon")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name, False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((file, f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def layer_of(file):
    return file.parts[0].removesuffix(".py")


def test_imports_point_only_down_the_layers():
    upward = [
        f"{file} imports {name}"
        for file, name, is_relative in imports()
        if is_relative
        and layer_of(file) != "__init__"
        and LAYERS.index(name.split(".")[1]) > LAYERS.index(layer_of(file))
    ]
    assert upward == []


def test_nothing_is_needed_but_what_blender_ships():
    outside = {name.split(".")[0] for _, name, is_relative in imports() if not is_relative}
    assert outside - sys.stdlib_module_names - BLENDER_MODULES == {"numpy"}


def test_blender_is_touched_only_by_its_layer_and_the_triangulation():
    touching = {file for file, name, _ in imports() if name.split(".")[0] in BLENDER_MODULES}
    below = {file.as_posix() for file in touching if layer_of(file) not in ("blender", "cli")}
    assert below == {"tessellation/triangulation.py"}


def test_plain_work_does_not_load_blender(tmp_path):
    script = (
        "import sys, nurb_addon, nurb_addon.modeling as modeling\n"
        "nurb_addon.write_3dmf(sys.argv[1], modeling.sphere())\n"
        "nurb_addon.tessellate(nurb_addon.read_3dmf(sys.argv[1]).shapes)\n"
        "print('bpy' in sys.modules, 'mathutils' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "ball.3dmf"]
    assert (
        subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60).stdout
        == "False False\n"
    )
