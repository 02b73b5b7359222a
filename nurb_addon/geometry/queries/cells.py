"""A shape as Bezier cells, and the search that narrows many queries down to a few nearly flat cells each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, dots, lengths, unit
from ..bounds import bezier_halves
from ..spline import Spline
from .descent import positions_at

# A cell is flat if it turns by about this many radians at most, and its weights differ by this share at most.
FLAT = 0.4
# Pairs of a query and a cell that are worked on at once. This bounds the memory.
_MOST_PAIRS = 40_000


class Boxes(NamedTuple):
    """Boxes turned to fit their cells. Their first axis is the thinnest."""

    axes: Floats  # (n, 3, 3), an axis a column
    low: Floats  # (n, 3), along the axes
    high: Floats
    anchors: Floats  # (n, 3), a point of the shape in each

    @classmethod
    def around(cls, points: Floats, anchors: Floats) -> Boxes:
        """The boxes of (n, m, 3) points."""
        offsets = points - points.mean(axis=1, keepdims=True)
        axes = np.linalg.eigh(offsets.swapaxes(1, 2) @ offsets)[1]
        local = points @ axes
        return cls(axes, local.min(axis=1), local.max(axis=1), anchors)

    def take(self, index: Ints) -> Boxes:
        return Boxes(*(array[index] for array in self))

    def local(self, vectors: Floats) -> Floats:
        """(n, 3) vectors, each along its own box's axes."""
        return np.einsum("ni,nij->nj", vectors, self.axes)


@dataclass(frozen=True)
class Cells:
    """Rational Bezier nets (n, v order, u order, 4) and the (n, 2) corners of their parameter boxes.

    A curve has a v order of 1.
    """

    nets: Floats
    low: Floats
    high: Floats

    def take(self, index: Ints) -> Cells:
        return Cells(self.nets[index], self.low[index], self.high[index])

    def parameters(self, local: Floats) -> Floats:
        """The shape's (n, 2) parameters for parameters that run from 0 to 1 in each cell."""
        return np.clip(self.low * (1 - local) + self.high * local, self.low, self.high)

    @cached_property
    def points(self) -> Floats:
        return self.nets[..., :3] / self.nets[..., 3:]

    @cached_property
    def boxes(self) -> Boxes:
        middles = positions_at(self.nets, np.full((1, 2), 0.5))[:, 0]
        return Boxes.around(self.points.reshape(len(self.nets), -1, 3), middles)

    def bends(self, least: float) -> Floats:
        """How far from flat each cell is in u and in v: (n, 2). Lengths below `least` do not count."""
        points, weights = self.points, self.nets[..., 3]
        sides = points[:, :, -1] - points[:, :, 0], points[:, -1] - points[:, 0]
        u_way, v_way = (unit(side.mean(axis=1)) for side in sides)
        twist = np.abs(dots(sides[0][:, -1] - sides[0][:, 0], unit(np.cross(u_way, v_way))))
        reaches = [lengths(points - points.take([0], axis)).max(axis=(1, 2)) for axis in (2, 1)]
        result = np.zeros((len(points), 2))
        for column, axis in enumerate((2, 1)):
            degree = points.shape[axis] - 1
            second = lengths(np.diff(points, 2, axis)).max(axis=(1, 2), initial=0) * degree * (degree - 1)
            turn = np.maximum(second / (reaches[column] + least), twist / (reaches[1 - column] + least))
            uneven = (weights.max(axis=axis) / weights.min(axis=axis)).max(axis=1) - 1
            result[:, column] = np.where(reaches[column] > least, np.maximum(turn, uneven), 0)
        # Where u and v run nearly alike, a slight bend is enough to fold the surface over.
        return result / np.sqrt(np.maximum(1 - dots(u_way, v_way) ** 2, 1 / 64))[:, None]

    def halved(self, in_v: Bools) -> Cells:
        """Each cell cut in two, in u or in v. The halves of cell i are i and n + i."""
        count = len(self.nets)
        both = np.tile(in_v, 2)
        nets = np.empty((2 * count, *self.nets.shape[1:]))
        nets[~both] = bezier_halves(self.nets[~in_v])
        nets[both] = bezier_halves(self.nets[in_v].swapaxes(1, 2)).swapaxes(1, 2)
        low, high = np.tile(self.low, (2, 1)), np.tile(self.high, (2, 1))
        cell, axis = np.arange(count), in_v.astype(np.intp)
        high[cell, axis] = low[count + cell, axis] = (self.low + self.high)[cell, axis] / 2
        return Cells(nets, low, high)


Visit = Callable[[Ints, Boxes], Bools]
Flatness = Callable[[Ints, Boxes], Floats]


class CellTree:
    """A shape's spans under a pyramid of boxes. Spans are cut finer only where a search needs it."""

    def __init__(self, cells: Cells, columns: int) -> None:
        self.cells = cells
        self.size = diagonal(cells.points)
        self.resolution = 1e-9 * self.size + 1e-12 * np.abs(cells.points).max() + 1e-100
        self.levels: list[tuple[Boxes, int, int]] = []
        rows = len(cells.nets) // columns
        points = cells.points.reshape(rows, columns, -1, 3)
        anchors = cells.boxes.anchors.reshape(rows, columns, 3)
        while True:
            rows, columns = points.shape[:2]
            boxes = Boxes.around(points.reshape(rows * columns, -1, 3), anchors.reshape(-1, 3))
            self.levels.insert(0, (boxes, rows, columns))
            if rows * columns == 1:
                break
            blocks = [
                np.minimum(np.arange(0, n, 2)[:, None] + range(min(n, 2)), n - 1) for n in (rows, columns)
            ]
            points = points[blocks[0][:, None, :, None], blocks[1][None, :, None, :]]
            points, anchors = points.reshape(*points.shape[:2], -1, 3), anchors[::2, ::2]

    @classmethod
    def of(cls, shape: Spline) -> CellTree:
        nets = shape._bezier_nets()
        if nets.shape[-1] == 3:
            nets = np.insert(nets, 2, 0, axis=-1)
        u = shape.basis_along("u").breaks
        v = shape.basis_along("v").breaks if nets.shape[1] > 1 else np.zeros(2)
        low, high = (np.dstack(np.meshgrid(u[end], v[end])).reshape(-1, 2) for end in (np.s_[:-1], np.s_[1:]))
        return cls(Cells(nets, low, high), len(u) - 1)

    def search(
        self, count: int, visit: Visit, flatness: Flatness | None = None
    ) -> Iterator[tuple[Ints, Cells]]:
        """Flat cells that may hold the answers to `count` queries, in batches, each with its query's index.

        `visit(queries, boxes)` says which pairs are worth a closer look. `flatness` may ask for more.
        """
        stack: list[tuple[Ints, Ints, int, Cells]] = [(np.arange(count), np.zeros(count, int), 0, self.cells)]
        while stack:
            query, node, depth, cells = stack.pop()
            if len(query) * cells.nets[0].size > 64 * _MOST_PAIRS:
                stack += [
                    (q, n, depth, cells) for q, n in zip(np.array_split(query, 2), np.array_split(node, 2))
                ]
                continue
            boxes = self.levels[depth][0] if depth < len(self.levels) else cells.boxes
            hopeful = visit(query, boxes.take(node))
            query, node = query[hopeful], node[hopeful]
            if depth + 1 < len(self.levels):
                stack.append((*self._children(query, node, depth), depth + 1, cells))
                continue
            used, node = np.unique(node, return_inverse=True)
            cells = cells.take(used)
            bends = cells.bends(self.resolution)
            allowed = flatness(query, boxes.take(used[node])) if flatness else FLAT
            # Beyond this depth a cell is as small as the parameters can tell apart.
            flat = (bends.max(axis=1)[node] <= allowed) | (depth > len(self.levels) + 80)
            if flat.any():
                yield query[flat], cells.take(node[flat])
            if not flat.all():
                used, node = np.unique(node[~flat], return_inverse=True)
                finer = cells.take(used).halved(bends[used, 1] > bends[used, 0])
                pairs = np.repeat(query[~flat], 2), (node[:, None] + [0, len(used)]).ravel()
                stack.append((*pairs, depth + 1, finer))

    def _children(self, query: Ints, node: Ints, depth: int) -> tuple[Ints, Ints]:
        _, rows, columns = self.levels[depth + 1]
        row, column = np.divmod(node[:, None], self.levels[depth][2])
        row, column = 2 * row + [0, 0, 1, 1], 2 * column + [0, 1, 0, 1]
        real = (row < rows) & (column < columns)
        return query[np.nonzero(real)[0]], (row * columns + column)[real]


def first_of_each(query: Ints, rank: Floats) -> Ints:
    """For each distinct query, the index of its entry of lowest rank."""
    order = np.lexsort((rank, query))
    return order[np.unique(query[order], return_index=True)[1]]
