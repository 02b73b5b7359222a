"""Add > QD3D NURB."""

import bpy

_CURVES = (
    ("Curve", "CURVE_NCURVE"),
    ("Line", "IPO_LINEAR"),
    ("Arc", "SPHERECURVE"),
    ("Circle", "CURVE_NCIRCLE"),
    ("Ellipse", "META_ELLIPSOID"),
    ("Conic", "INVERSESQUARECURVE"),
)
_PATCHES = (
    ("Patch", "SURFACE_NSURFACE"),
    ("Disk", "MESH_CIRCLE"),
    ("Cylinder", "SURFACE_NCYLINDER"),
    ("Cone", "MESH_CONE"),
    ("Sphere", "SURFACE_NSPHERE"),
    ("Torus", "SURFACE_NTORUS"),
)


class NURB_MT_add(bpy.types.Menu):
    bl_label = "QD3D NURB"

    def draw(self, _context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_REGION_WIN"
        for group in (_CURVES, _PATCHES):
            if group is _PATCHES:
                self.layout.separator()
            for label, icon in group:
                self.layout.operator(f"nurb.add_{label.lower()}", text=label, icon=icon)


def _draw_entry(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.menu("NURB_MT_add", icon="OUTLINER_OB_SURFACE")


classes = (NURB_MT_add,)


def register() -> None:
    bpy.types.VIEW3D_MT_add.append(_draw_entry)


def unregister() -> None:
    bpy.types.VIEW3D_MT_add.remove(_draw_entry)
