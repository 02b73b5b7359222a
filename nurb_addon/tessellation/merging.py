"""Merging the steps of a lattice into the fewest cells that stay within their error forms."""

from itertools import product

import numpy as np

from ..geometry.arrays import Bools, Floats, Ints
from .forms import cell_errors

_KEEP, _CUT_U, _CUT_V = 0, 1, 2


def merged_cells(
    forms: Floats, lines: tuple[Floats, Floats], joints: tuple[Floats, Floats], worthwhile: float
) -> Ints | None:
    """Cells as rows of (first u line, last u line, first v line, last v line).

    Blocks of steps are halved in u or in v, and dynamic programming finds the best such tree. A regular
    grid makes a better mesh, so the result is None unless it has under `worthwhile` times as many cells.
    """
    hu, hv = map(np.diff, lines)
    can_grow = np.zeros(forms.shape[2:], dtype=bool)
    for grown in ((2 * hu, hv),) * (len(hu) > 1) + ((hu, 2 * hv),) * (len(hv) > 1):
        can_grow |= cell_errors(forms, *grown).max(axis=0) <= 1
    if can_grow.size < 16 or can_grow.mean() < 1.3 * (1 - worthwhile):
        return None
    u_levels, v_levels = _levels(len(hu)), _levels(len(hv))
    choices, count = _best_choices(forms, lines, joints, u_levels, v_levels)
    if count > worthwhile * can_grow.size:
        return None
    cells = []
    active = {level: np.zeros(choice.shape, dtype=bool) for level, choice in choices.items()}
    active[len(u_levels) - 1, len(v_levels) - 1][:] = True
    for a, b in sorted(choices, reverse=True):
        u, v, choice, reached = u_levels[a], v_levels[b], choices[a, b], active[a, b]
        j, i = np.nonzero(reached & (choice == _KEEP))
        cells.append(np.column_stack([u[i], u[i + 1], v[j], v[j + 1]]))
        if a:
            active[a - 1, b] |= (reached & (choice == _CUT_U))[:, _parents(u_levels, a)]
        if b:
            active[a, b - 1] |= (reached & (choice == _CUT_V))[_parents(v_levels, b)]
    return np.concatenate(cells)


def _levels(steps: int) -> list[Ints]:
    """The lines that bound blocks, from single steps up to the whole; each level halves the next."""
    depth = (steps - 1).bit_length()
    return [np.unique(np.arange(2**level + 1) * steps >> level) for level in range(depth, -1, -1)]


def _parents(levels: list[Ints], level: int) -> Ints:
    return np.searchsorted(levels[level], levels[level - 1][:-1], "right") - 1


def _paired(combine: np.ufunc, values: Floats, levels: list[Ints], level: int, axis: int) -> Floats:
    """Values of the blocks of the level below, combined over each block of `level`."""
    return combine.reduceat(values, np.searchsorted(levels[level - 1], levels[level][:-1]), axis=axis)


def _is_whole(borders: Floats, joints: Floats) -> Bools:
    return np.searchsorted(joints, borders[:-1], "right") == np.searchsorted(joints, borders[1:], "left")


def _best_choices(
    forms: Floats,
    lines: tuple[Floats, Floats],
    joints: tuple[Floats, Floats],
    u_levels: list[Ints],
    v_levels: list[Ints],
) -> tuple[dict[tuple[int, int], Ints], float]:
    """What to do with every block of every pair of levels, and how many cells that gives in all."""
    choices: dict[tuple[int, int], Ints] = {}
    costs: dict[tuple[int, int], Floats] = {}
    block_forms = forms
    for a, b in product(range(len(u_levels)), range(len(v_levels))):
        if b:
            block_forms = _paired(np.maximum, block_forms, v_levels, b, 2)
        elif a:
            block_forms = forms = _paired(np.maximum, forms, u_levels, a, 3)
        u, v = lines[0][u_levels[a]], lines[1][v_levels[b]]
        options = np.full((3, len(v) - 1, len(u) - 1), np.inf)
        fits = cell_errors(block_forms, np.diff(u), np.diff(v)).max(axis=0) <= 1
        fits &= _is_whole(u, joints[0]) & _is_whole(v, joints[1])[:, None]
        options[_KEEP, fits | (a == b == 0)] = 1
        if a:
            options[_CUT_U] = _paired(np.add, costs.pop((a - 1, b)), u_levels, a, 1)
        if b:
            options[_CUT_V] = _paired(np.add, costs[a, b - 1], v_levels, b, 0)
        choices[a, b], costs[a, b] = options.argmin(axis=0).astype(np.int8), options.min(axis=0)
    return choices, costs[len(u_levels) - 1, len(v_levels) - 1].item()
