import numpy as np


def assert_allclose(actual, expected, rtol=1e-12, atol=0):
    """numpy's default of a relative 1e-7 would swamp the tolerances that these tests state."""
    __tracebackhide__ = True
    np.testing.assert_allclose(actual, expected, rtol=0 if atol else rtol, atol=atol)
