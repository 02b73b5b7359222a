"""The point of a nearly flat Bezier net that is nearest to the origin, for many nets at once.

Nets are homogeneous, (n, v order, u order, k), and their parameters run from 0 to 1.
"""

import numpy as np

from ..arrays import Floats, dots
from ..basis import bezier_basis
from ..evaluation import divide_out

_STARTS = np.dstack(np.meshgrid(*[np.array([0.1, 0.5, 0.9])] * 2)).reshape(-1, 2)


def _bernstein(order: int, t: Floats, derivatives: int) -> Floats:
    """(m, derivatives + 1, order) values. Order 1 is the constant v of a curve."""
    if order == 1:
        return np.broadcast_to(np.eye(derivatives + 1, 1), (len(t), derivatives + 1, 1))
    return np.ascontiguousarray(bezier_basis(order).evaluate(t, derivatives)[1].transpose(2, 0, 1))


def positions_at(nets: Floats, parameters: Floats) -> Floats:
    """Every net at each of the same (m, 2) parameters: (n, m, k - 1)."""
    count, v_order, u_order, width = nets.shape
    weights = _bernstein(v_order, parameters[:, 1], 0).swapaxes(1, 2) * _bernstein(
        u_order, parameters[:, 0], 0
    )
    sums = weights.reshape(len(parameters), -1) @ nets.reshape(count, v_order * u_order, width)
    return sums[..., :-1] / sums[..., -1:]


def _derivatives(nets: Floats, at: Floats) -> Floats:
    """Each net at its own parameters: (3, 3, n, k - 1), indexed by the orders of derivative in u and in v."""
    count, v_order, u_order, width = nets.shape
    rows = _bernstein(v_order, at[:, 1], 2) @ nets.reshape(count, v_order, u_order * width)
    sums = _bernstein(u_order, at[:, 0], 2)[:, None] @ rows.reshape(count, 3, u_order, width)
    return divide_out(np.ascontiguousarray(sums.transpose(2, 1, 3, 0))).swapaxes(2, 3)


def nearest_to_origin(nets: Floats) -> tuple[Floats, Floats]:
    """The (n, 2) parameters of the nearest points and their (n,) distances, by damped Newton steps."""
    samples = positions_at(nets, _STARTS)
    at = _STARTS[dots(samples, samples).argmin(axis=1)]
    squares, step = _newton_step(nets, at)
    noise = 8 * np.spacing(np.abs(samples).max(axis=(1, 2)))
    active = np.arange(len(nets))
    for _ in range(60):
        trial = np.clip(at[active] + step[active], 0, 1)
        moving = np.abs(trial - at[active]).max(axis=1) > 1e-13
        active, trial = active[moving], trial[moving]
        if not active.size:
            break
        new_squares, new_step = _newton_step(nets[active], trial)
        gain = np.sqrt(squares[active]) - np.sqrt(new_squares)
        better = gain >= -noise[active]
        # Where rounding hides the gain, go on only while the steps still shrink as Newton's should.
        converging = np.abs(new_step).max(axis=1) < 0.25 * np.abs(step[active]).max(axis=1)
        new_step[(gain <= noise[active]) & ~converging] = 0
        step[active] = np.where(better[:, None], new_step, step[active] / 4)
        at[active[better]], squares[active[better]] = trial[better], new_squares[better]
    return at, np.sqrt(squares)


def _newton_step(nets: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The squared distances at `at`, and steps that lead downhill without leaving the nets."""
    table = _derivatives(nets, at)
    offset, tangents = table[0, 0], table[[1, 0], [0, 1]]
    # Each parameter is measured in its own speed, so that long, thin cells are as easy as square ones.
    speeds = np.sqrt(dots(tangents, tangents))
    slopes = dots(tangents, offset)
    held = (
        ((at.T <= 0) & (slopes > 0)) | ((at.T >= 1) & (slopes < 0)) | (speeds <= 1e-12 * speeds.max(axis=0))
    )
    scales = np.where(held, 0, 1 / np.maximum(speeds, 1e-100))
    gradient = slopes * scales
    a, c = 1 + dots(table[[2, 0], [0, 2]], offset) * scales**2
    b = (dots(tangents[0], tangents[1]) + dots(table[1, 1], offset)) * scales[0] * scales[1]
    # Lifting a negative eigenvalue turns the way up to a ridge into the way down from it.
    lift = (
        np.maximum(2 * (np.hypot((a - c) / 2, b) - (a + c) / 2), 0) + 1e-14 * (np.abs(a) + np.abs(c)) + 1e-15
    )
    a, c = a + lift, c + lift

    def within_reach(steps: Floats) -> Floats:
        return steps / np.maximum(np.abs(steps).max(axis=0), 1)

    step = np.array([b * gradient[1] - c * gradient[0], b * gradient[0] - a * gradient[1]])
    step *= scales / np.maximum(a * c - b * b, 1e-30)
    # A parameter that its partner would drag out of the net stays, and the partner moves alone.
    blocked = ((at.T <= 0) & (step < 0)) | ((at.T >= 1) & (step > 0))
    alone = np.where(blocked, 0, -gradient * scales / np.array([a, c]))
    step = within_reach(np.where(blocked.any(axis=0), alone, step))
    # Stopping at the border, a hair beyond so as to land on it, keeps the step's direction.
    room = np.where(step > 0, 1 - at.T, at.T) + 1e-12
    return dots(offset, offset), (step / np.maximum((np.abs(step) / room).max(axis=0), 1)).T
