"""Where rays first meet a trimmed patch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import NURBError
from ..arrays import Bools, Floats, Ints, dots, unit
from ..patch import NURBPatch
from ..trims import is_kept
from .cells import FLAT, Boxes, CellTree, first_of_each
from .descent import nearest_to_origin
from .inputs import broadcast, require, vectors

# A ray that skims a cell may cross it twice, so such cells are cut until they turn by no more than this.
_FLATTEST = 2e-4
_MOST_SKIMMED = 64


class RayHits(NamedTuple):
    """A ray that misses has an infinite distance, and NaN for the rest."""

    distances: Floats  # (...)
    parameters: Floats  # (..., 2)
    positions: Floats  # (..., 3)
    normals: Floats  # (..., 3)

    @property
    def hit(self) -> Bools:
        return np.isfinite(self.distances)


def ray_hits(patch: NURBPatch, origins: ArrayLike, directions: ArrayLike) -> RayHits:
    """The first hit of each ray, from either side. Rays pass through what the trims remove.

    `origins` and `directions` are (..., 3) and broadcast. Directions may have any length but zero.
    """
    require(patch, NURBPatch, "a patch")
    starts, ways = broadcast(vectors(origins, "Origins"), vectors(directions, "Directions"), "Rays")
    if not ways.any(axis=-1).all():
        raise NURBError("A ray's direction must not be (0, 0, 0)")
    shape = starts.shape[:-1]
    starts, ways = starts.reshape(-1, 3), unit(ways / np.abs(ways).max(axis=-1, keepdims=True)).reshape(-1, 3)
    distances, table = np.full(len(starts), np.inf), np.full((len(starts), 8), np.nan)
    ray, found, reach = _crossings(patch, starts, ways)
    kept = np.flatnonzero(is_kept(patch, *found.T))
    first = kept[first_of_each(ray[kept], reach[kept])]
    u, v = found[first].T
    distances[ray[first]] = reach[first]
    table[ray[first]] = np.column_stack([u, v, patch.evaluate(u, v), patch.normal(u, v)])
    return RayHits(distances.reshape(shape)[()], *np.split(table.reshape(*shape, 8), [2, 5], axis=-1))


def _crossings(patch: NURBPatch, starts: Floats, ways: Floats) -> tuple[Ints, Floats, Floats]:
    """Every crossing of the untrimmed patch: its ray, its (u, v) and its distance."""
    tree = CellTree.of(patch)
    slack = 1e-11 * tree.size + 1e-14 * (np.abs(starts).max(axis=1) + np.abs(patch.points).max())
    sideways = unit(np.cross(ways, np.eye(3)[np.abs(ways).argmin(axis=1)]))
    across = np.stack([sideways, np.cross(ways, sideways)], axis=2)

    def visit(ray: Ints, boxes: Boxes) -> Bools:
        start, way = boxes.local(starts[ray]), boxes.local(ways[ray])
        way = np.where(np.abs(way) < 1e-100, 1e-100, way)
        a, b = (boxes.low - slack[ray, None] - start) / way, (boxes.high + slack[ray, None] - start) / way
        return np.maximum(np.minimum(a, b).max(axis=1), 0) <= np.maximum(a, b).min(axis=1)

    def flatness(ray: Ints, boxes: Boxes) -> Floats:
        steepness = np.abs(dots(ways[ray], boxes.axes[..., 0]))
        # A ray that lies in the surface stays in every cell along its way, however fine they get.
        lying = np.bincount(ray)[ray] > _MOST_SKIMMED
        return np.where(lying, FLAT, np.clip(steepness / 2, _FLATTEST, FLAT))

    batches = [(np.zeros(0, dtype=np.intp), np.zeros((0, 2)))]
    for ray, cells in tree.search(len(starts), visit, flatness):
        # Seen along its ray, a cell is hit where it covers the origin.
        weights = cells.nets[..., 3:]
        seen = (cells.nets[..., :3] - weights * starts[ray, None, None]) @ across[ray, None]
        local, miss = nearest_to_origin(np.concatenate([seen, weights], axis=-1))
        hit = miss <= slack[ray]
        batches.append((ray[hit], cells.parameters(local)[hit]))
    ray, found = map(np.concatenate, zip(*batches))
    reach = dots(patch.evaluate(*found.T) - starts[ray], ways[ray])
    ahead = reach >= -slack[ray]
    return ray[ahead], found[ahead], np.maximum(reach[ahead], 0)
