"""The greedy and quantile rules, and 2SRK on a fresh matrix for each trial: float32, and all trials at once."""

import numpy as np


def dots(rows: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Of one row, or of a stack of rows, for each trial."""
    return np.einsum("ij,ij->i", rows, x) if rows.ndim == 2 else np.matmul(rows, x[:, :, None])[:, :, 0]


def pair_multiples(first: np.ndarray, second: np.ndarray, er: np.ndarray, es: np.ndarray) -> tuple:
    mu = dots(first, second)
    inverse = 1 / np.maximum(1 - mu * mu, 1e-6)
    return (er - mu * es) * inverse, (es - mu * er) * inverse


def add(x: np.ndarray, multiple: np.ndarray, rows: np.ndarray) -> None:
    """Overwrites the rows."""
    rows *= multiple[:, None]
    x += rows


def greedy(takes_pair: bool, rows: np.ndarray, misses: np.ndarray, x: np.ndarray, _: dict) -> None:
    every, worst = np.arange(len(x)), np.abs(misses).argmax(axis=1)
    first, er = rows[every, worst], misses[every, worst]
    if takes_pair:
        mu = dots(rows, first)
        rest, gap = misses - mu * er[:, None], 1 - mu * mu
        along = np.where(gap > 1e-6, rest / np.maximum(gap, 1e-6), 0)
        best = (along * rest).argmax(axis=1)
        add(x, along[every, best], rows[every, best])
        er = er - (along * mu)[every, best]
    add(x, er, first)


def quantile_row(rows: np.ndarray, misses: np.ndarray, x: np.ndarray, _: dict) -> None:
    sizes = np.abs(misses)
    add(x, misses[:, 0] * ((sizes[:, 1:] < sizes[:, :1]).sum(axis=1) < 0.65 * 32), rows[:, 0])


def quantile_pair(rows: np.ndarray, misses: np.ndarray, x: np.ndarray, state: dict) -> None:
    first, second, er, es = rows[:, 0], rows[:, 1], misses[:, 0], misses[:, 1]
    along_first, along_second = pair_multiples(first, second, er, es)
    length = np.sqrt(np.abs(along_first * er + along_second * es))
    if state["step"] < 8:
        state["limit"] = np.minimum(state.get("limit", length), length)
        return
    is_short = length <= state["limit"]
    state["limit"] *= np.exp(0.05 * (0.45 - is_short), dtype="f")
    add(x, along_first * is_short, first)
    add(x, along_second * is_short, second)


RULES = [(8, lambda *a: greedy(True, *a)), (8, lambda *a: greedy(False, *a)), (2, quantile_pair), (33, quantile_row)]


def by_rule(matrix: np.ndarray, b: np.ndarray, number: int, trials: int, steps: int) -> np.ndarray:
    rng, (count, rule), norms = np.random.default_rng(1), RULES[number], np.linalg.norm(matrix, axis=1)
    unit, rhs = (matrix / norms[:, None]).astype("f"), (b / norms).astype("f")
    x, state = np.zeros((trials, unit.shape[1]), "f"), {}
    rows = np.empty((trials, count, unit.shape[1]), "f")
    for state["step"] in range(steps):
        picks = rng.integers(len(unit), size=(trials, count))
        np.take(unit, picks, axis=0, out=rows, mode="clip")
        rule(rows, rhs[picks] - dots(rows, x), x, state)
    return x


def fresh(m: int, n: int, is_normal: int, trials: int, steps: int) -> np.ndarray:
    """Gives each trial's error, as a share of its solution."""
    rng, shape = np.random.default_rng(1), (trials, m, n)
    matrices = rng.standard_normal(shape, "f") if is_normal else rng.random(shape, "f")
    if not is_normal:
        matrices *= 0.1
        matrices += 0.9
    matrices /= np.sqrt(np.einsum("tij,tij->ti", matrices, matrices))[:, :, None]
    solutions = rng.standard_normal((trials, n), "f")
    unit, rhs, starts = matrices.reshape(-1, n), dots(matrices, solutions).ravel(), m * np.arange(trials)
    x, first, second = np.zeros((3, trials, n), "f")
    for _ in range(steps):
        r, s = rng.integers(m, size=trials), rng.integers(m - 1, size=trials)
        r, s = starts + r, starts + s + (s >= r)
        np.take(unit, r, axis=0, out=first, mode="clip")
        np.take(unit, s, axis=0, out=second, mode="clip")
        along_first, along_second = pair_multiples(first, second, rhs[r] - dots(first, x), rhs[s] - dots(second, x))
        add(x, along_first, first)
        add(x, along_second, second)
    return np.linalg.norm(x - solutions, axis=1) / np.linalg.norm(solutions, axis=1)


def huber(matrix: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Reweighted least squares on the normal equations, until x moves by under 1e-6."""
    roots, x = np.ones(len(b)), np.zeros(matrix.shape[1])
    while True:
        weighted, last = matrix * roots[:, None], x
        x = np.linalg.solve(weighted.T @ weighted, weighted.T @ (b * roots))
        if np.linalg.norm(x - last) < 1e-6 * np.linalg.norm(x):
            return x
        misses = np.abs(b - matrix @ x)
        roots = np.sqrt(np.minimum(1, 1.345 * np.median(misses) / 0.6745 / misses))
