"""Writes a workload and its NumPy solution as raw arrays. Usage: workloads.py NAME FOLDER [DATA]"""

import sys
from pathlib import Path

import numpy as np
from scipy import io, sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import lsqr

name, folder, data = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[-1])
rng = np.random.default_rng(1)


def housing():
    """Gaussian kernel regression on the 1990 California census."""
    table = np.genfromtxt(data / "measured/housing.csv", delimiter=",", skip_header=1, usecols=range(9))
    table = table[~np.isnan(table).any(axis=1)]
    points = (table[:, :8] - table[:, :8].mean(axis=0)) / table[:, :8].std(axis=0)
    distances = np.stack([((points - centre) ** 2).sum(axis=1) for centre in points[::40][:500]], axis=1)
    return np.exp(-distances / 8), table[:, 8] / 1e5


def jasper():
    """One band of a hyperspectral image from the other 197."""
    bands = io.loadmat(data / "measured/jasper.mat")["Y"].T.astype(float)
    return np.delete(bands, 100, axis=1), bands[:, 100]


def jasper_bands():
    """Every other band from the rest."""
    bands = io.loadmat(data / "measured/jasper.mat")["Y"].T.astype(float)
    return bands[:, 0::2], bands[:, 1::2]


def well1033():
    return sparse.csr_array(io.mmread(data / "lsq/well1033.mtx")), io.mmread(data / "lsq/well1033_rhs1.mtx").ravel()


def graded():
    left, right = (np.linalg.qr(rng.normal(size=(rows, 500)))[0] for rows in (20_000, 500))
    matrix = (left * np.logspace(0, -6, 500)) @ right.T
    clean, noise = matrix @ rng.normal(size=500), rng.normal(size=20_000)
    return matrix, clean + 1e-6 * np.linalg.norm(clean) / np.linalg.norm(noise) * noise


def square():
    matrix = rng.normal(size=(1000, 1000))
    return matrix, matrix @ rng.normal(size=1000)


def tridiagonal():
    matrix = sparse.csr_array(sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (2040, 2040)))
    return matrix, matrix @ rng.normal(size=2040)


def fixed_effects():
    rows, people, firms = 18_000, 3000, 200
    columns = np.column_stack([rng.integers(people, size=rows), people + rng.integers(firms, size=rows)])
    roots = np.sqrt(10 ** rng.uniform(-2, 2, rows))
    matrix = sparse.csr_array((np.repeat(roots, 2), columns.ravel(), 2 * np.arange(rows + 1)), (rows, people + firms))
    return matrix, matrix @ rng.normal(size=people + firms) + 0.1 * roots * rng.normal(size=rows)


def noisy_sparse():
    rows, cols, per_row = 200_000, 15_000, 8
    places = np.repeat(np.arange(rows), per_row), rng.integers(cols, size=rows * per_row)
    return sparse.csr_array((rng.normal(size=rows * per_row), places), (rows, cols)), rng.normal(size=rows)


def bumps():
    """A deconvolution, to be solved with x ≥ 0."""
    matrix = np.exp(-(((np.linspace(0, 1, 400)[:, None] - np.linspace(0, 1, 150)) / 0.04) ** 2))
    return matrix, matrix[:, rng.choice(150, 8, replace=False)] @ rng.uniform(1, 2, 8) + 0.01 * rng.normal(size=400)


def given():
    """One that the caller has written to the folder."""
    rhs = np.fromfile(folder / "b")
    return np.fromfile(folder / "data").reshape(len(rhs), -1), rhs


matrix, rhs = globals()[name]()
is_sparse = sparse.issparse(matrix)
if name == "bumps":
    solution = nnls(matrix, rhs)[0]
elif name == "noisy_sparse":
    solution = lsqr(matrix, rhs, atol=0, btol=0, conlim=0, iter_lim=200)[0]
else:
    solution = np.linalg.lstsq(matrix.toarray() if is_sparse else matrix, rhs, rcond=None)[0]
arrays = {"data": matrix, "b": rhs, "solution": solution}
if is_sparse:
    arrays |= {"data": matrix.data, "indptr": matrix.indptr.astype("u4"), "indices": matrix.indices.astype("u4")}
for file, array in arrays.items():
    array.tofile(folder / file)
