"""Constrained Delaunay triangulation: the one place that needs `mathutils`."""

import numpy as np

from ..geometry.arrays import Floats, Ints


def delaunay(points: Floats, edges: Ints) -> tuple[Ints, Floats]:
    """Counter-clockwise triangles over (n, 2) points of about unit size, with the given (e, 2) edges.

    Where edges cross there are new points, which are returned and numbered from n.
    """
    try:
        from mathutils.geometry import delaunay_2d_cdt
    except ImportError:
        # Outside Blender, mathutils exists only once the bpy wheel has been loaded.
        import bpy  # noqa: F401
        from mathutils.geometry import delaunay_2d_cdt
    # Output type 0 keeps every triangle. The other types misjudge holes, or crash.
    vertices, _, faces, sources, _, _ = delaunay_2d_cdt(points.tolist(), edges.tolist(), [], 0, 1e-7, True)
    index = np.array([min(source, default=-1) for source in sources], dtype=np.intp)
    new = np.flatnonzero(index < 0)
    index[new] = len(points) + np.arange(len(new))
    added = np.array([tuple(vertices[n]) for n in new]).reshape(-1, 2)
    return index[np.array(faces, dtype=np.intp).reshape(-1, 3)], added
