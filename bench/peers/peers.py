"""NumPy and SciPy contenders. Usage: peers.py TASK FOLDER ROWS COLS [NUMBERS...]"""

import bisect
import json
import sys
import time
from functools import partial
from pathlib import Path
from typing import Callable

try:
    import numpy as np

    import rules

    if sys.argv[1] not in ("trials", "lstsq", "rule", "fresh", "huber"):
        import damped
        from scipy.optimize import nnls
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import lsqr
except ImportError as error:
    print(json.dumps({"missing": str(error)}), flush=True)
    sys.exit()

task, folder = sys.argv[1], Path(sys.argv[2])
m, n, *numbers = map(float, sys.argv[3:])
m, n = int(m), int(n)
data, b, solution = (np.fromfile(folder / name) for name in ("data", "b", "solution"))
is_sparse = (folder / "indptr").exists()
if is_sparse:
    indptr, indices = (np.fromfile(folder / name, np.int32) for name in ("indptr", "indices"))


def dense_matrix() -> np.ndarray:
    if not is_sparse:
        return data.reshape(m, n)
    matrix = np.zeros((m, n))
    matrix[np.repeat(np.arange(m), np.diff(indptr)), indices] = data
    return matrix


def error_of(x: np.ndarray) -> float:
    if task == "fresh":
        return float(np.mean(x))
    return float(np.mean(np.linalg.norm(x - solution, axis=-1)) / np.linalg.norm(solution))


def batched_trials() -> Callable[[], np.ndarray]:
    """Float32, all trials at once, with a table of correlations and no allocation of row-sized arrays."""
    matrix = dense_matrix()
    trials, iterations, every = map(int, numbers)

    def run() -> np.ndarray:
        rng = np.random.default_rng(1)
        norms = np.linalg.norm(matrix, axis=1)
        unit = matrix / norms[:, None]
        table = unit @ unit.T
        np.fill_diagonal(table, 0)
        mus, inverses = table.astype("f").ravel(), (1 / (1 - table**2)).astype("f").ravel()
        rows, rhs, truth = unit.astype("f"), (b / norms).astype("f"), solution.astype("f")
        x = np.zeros((trials, n), "f")
        first, second = np.empty_like(x), np.empty_like(x)
        history = []
        for _ in range(iterations // every):
            rs = rng.integers(m, size=(every, trials))
            ss = rng.integers(m - 1, size=(every, trials))
            ss += ss >= rs
            pairs = rs * m + ss
            for r, s, br, bs, mu, inverse in zip(rs, ss, rhs[rs], rhs[ss], mus[pairs], inverses[pairs]):
                np.take(rows, r, axis=0, out=first, mode="clip")
                np.take(rows, s, axis=0, out=second, mode="clip")
                er = br - np.einsum("ij,ij->i", first, x)
                es = bs - np.einsum("ij,ij->i", second, x)
                first *= ((er - mu * es) * inverse)[:, None]
                second *= ((es - mu * er) * inverse)[:, None]
                x += first
                x += second
            history.append(np.linalg.norm(x - truth, axis=1))
        return x

    return run


def tuned_lsqr() -> Callable[[], np.ndarray]:
    """With the loosest tolerance that reaches the wanted error."""
    matrix = csr_array((data, indices, indptr), shape=(m, n)) if is_sparse else dense_matrix()

    def run(tolerance: float) -> np.ndarray:
        return lsqr(matrix, b, atol=tolerance, btol=tolerance, iter_lim=100 * n)[0]

    tolerance = next(t for t in 10 ** -np.arange(6, 16, 0.5) if error_of(run(t)) <= numbers[0])
    return lambda: run(tolerance)


def scaled_lsqr() -> Callable[[], np.ndarray]:
    """It is handed a sparse A with unit columns, and judged by its own solution, which is not that of least norm."""
    global data, solution
    data = data / np.sqrt(np.bincount(indices, data**2))[indices]
    solution = np.linalg.lstsq(dense_matrix(), b, rcond=None)[0]
    return tuned_lsqr()


def fewest_steps() -> Callable[[], np.ndarray]:
    """A damped solver, told the fewest steps that reach the wanted error."""
    matrix = csr_array((data, indices, indptr), shape=(m, n))
    wanted, damping = numbers

    def run(steps: int) -> np.ndarray:
        return getattr(damped, task)(matrix, b, damping, steps)

    steps = bisect.bisect(range(128), False, lo=1, key=lambda steps: error_of(run(steps)) <= wanted)
    return lambda: run(steps)


def lstsq() -> Callable[[], np.ndarray]:
    matrix, rhs = dense_matrix(), b if len(b) == m else b.reshape(m, -1)
    return lambda: np.linalg.lstsq(matrix, rhs, rcond=None)[0].ravel()


def non_negative() -> Callable[[], np.ndarray]:
    matrix = dense_matrix()
    return lambda: nnls(matrix, b)[0]


TASKS = {"trials": batched_trials, "lsqr": tuned_lsqr, "scaled_lsqr": scaled_lsqr, "lstsq": lstsq}
TASKS |= {"damped_lsqr": fewest_steps, "lbfgsb": fewest_steps, "nnls": non_negative}
TASKS |= {
    "rule": lambda: partial(rules.by_rule, dense_matrix(), b, *map(int, numbers)),
    "fresh": lambda: partial(rules.fresh, m, n, *map(int, numbers)),
    "huber": lambda: partial(rules.huber, dense_matrix(), b),
}
contender = None
for _ in sys.stdin:
    contender = contender or TASKS[task]()
    start = time.perf_counter()
    answer = contender()
    elapsed = time.perf_counter() - start
    print(json.dumps({"milliseconds": 1000 * elapsed, "error": error_of(answer)}), flush=True)
