"""A first-order recurrence without a Python loop."""

import numpy as np

from heliotest_models.arrays import Array


def recur(carry: Array, source: Array) -> Array:
    """x[i] = carry[i] x[i−1] + source[i], from x[0] = source[0]. `source` may have columns."""
    from scipy.linalg.lapack import dtbtrs

    # The recurrence is a bidiagonal system, which LAPACK solves by forward substitution.
    bands = np.zeros((2, len(carry)), order="F")
    bands[1, :-1] = -carry[1:]
    solution, _ = dtbtrs(bands, source, uplo="L", diag="U")
    return np.asarray(solution, dtype=np.float64)
