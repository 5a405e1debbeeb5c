"""NumPy on a stack of float32 systems. It prints the median milliseconds of each method as JSON."""
import json
import sys
import timeit

import numpy as np

count, rows, cols = map(int, sys.argv[1:])
random = np.random.default_rng(1)
A, b = (random.standard_normal((count, rows, width), np.float32) for width in (cols, 1))


def by_qr():
    Q, R = np.linalg.qr(A)
    return np.linalg.solve(R, Q.swapaxes(1, 2) @ b)


def by_normal_equations():
    return np.linalg.solve(A.swapaxes(1, 2) @ A, A.swapaxes(1, 2) @ b)


times = {"qr": by_qr, "normal": by_normal_equations}
print(json.dumps({name: 1000 * np.median(timeit.repeat(job, number=1, repeat=3)) for name, job in times.items()}))
