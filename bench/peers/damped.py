"""SciPy's damped solvers. As a script, it writes one's exact solution. Usage: damped.py TASK FOLDER DAMPING"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr


def damped_lsqr(matrix, b, damping, steps):
    return lsqr(matrix, b, damp=damping, atol=0, btol=0, conlim=0, iter_lim=steps)[0]


def lbfgsb(matrix, b, damping, steps):
    """With x ≥ 0."""

    def cost(x):
        residual = matrix @ x - b
        return (residual @ residual + damping**2 * (x @ x)) / 2, matrix.T @ residual + damping**2 * x

    options = {"maxiter": steps, "ftol": 0, "gtol": 0}
    start = np.zeros(matrix.shape[1])
    return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=Bounds(0, np.inf), options=options).x


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    data, b, start = (np.fromfile(folder / name) for name in ("data", "b", "solution"))
    indices, indptr = (np.fromfile(folder / name, np.int32) for name in ("indices", "indptr"))
    matrix = csr_array((data, indices, indptr), shape=(len(b), len(start)))
    globals()[sys.argv[1]](matrix, b, float(sys.argv[3]), 300).tofile(folder / "solution")
