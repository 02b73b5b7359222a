"""Keeping joints smooth while their neighbours move."""

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, dots, lengths, runs, unit
from .net import ControlNet

_IN_LINE = -np.cos(np.radians(0.5))


class SmoothJoints:
    """The handles of a net that lie on a joint, seam or shared border, in line with a neighbour each side."""

    def __init__(self, net: ControlNet) -> None:
        self._start = net.positions
        joint, arm = _arms(net).T
        first, place = runs(np.searchsorted(joint, joint, "right") - np.arange(len(joint)) - 1)
        joint, a, b = joint[first], arm[first], arm[first + place + 1]
        to_a, to_b = self._start[a] - self._start[joint], self._start[b] - self._start[joint]
        smooth = dots(unit(to_a), unit(to_b)) < _IN_LINE
        ratio = lengths(to_b[smooth]) / lengths(to_a[smooth])
        # Each triple stands both ways round.
        self._joint = np.tile(joint[smooth], 2)
        self._arm, self._opposite = np.append(a[smooth], b[smooth]), np.append(b[smooth], a[smooth])
        self._ratio = np.append(ratio, 1 / ratio)[:, None]

    def restored(self, positions: Floats, held: Bools) -> Floats:
        """`positions` with the joints next to `held` handles smooth again.

        The opposite of a held neighbour mirrors it, and a held joint carries both neighbours. Lengths keep
        their ratio, which a patch needs to stay smooth between its rows too.
        """
        joint, arm, opposite, ratio = self._joint, self._arm, self._opposite, self._ratio
        shifts, settled = positions - self._start, held.copy()
        while True:
            kink = (1 + ratio) * shifts[joint] - ratio * shifts[arm] - shifts[opposite]
            todo = settled[arm] & ~settled[opposite]
            if not todo.any():
                todo, kink = settled[joint] & ~settled[opposite], kink / (1 + ratio)
            if not todo.any():
                break
            shifts[opposite[todo]] += kink[todo]
            settled[opposite[todo]] = True
        # A follower that is back where it started, but for the rounding of many steps, is exactly there.
        noise = 1e-5 * diagonal(self._start)
        shifts[np.abs(shifts) <= noise] = 0
        return np.where((settled & ~held)[:, None], self._start + shifts, positions)


def _arms(net: ControlNet) -> Ints:
    """(arms, 2), sorted: each handle that lies on its shape, with its neighbour across the joint or end."""
    pairs = [np.zeros((0, 2), np.intp)]
    for shape, direction, rows in net.all_rows():
        basis = shape.basis_along(direction)
        on_shape = np.flatnonzero(basis.knots[1 : basis.count + 1] == basis.knots[basis.order - 1 : -1])
        for step in (-1, 1):
            at = on_shape[(on_shape + step >= 0) & (on_shape + step < basis.count)]
            pairs.append(np.column_stack([rows[at].ravel(), rows[at + step].ravel()]))
    return np.unique(np.concatenate(pairs), axis=0)
