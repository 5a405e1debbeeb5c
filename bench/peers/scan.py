"""ASTRA on the CPU, for the tooth at full size. It prints the median milliseconds of each job as JSON."""
import json
import sys
import time

import astra
import numpy as np

sinogram = np.load(sys.argv[1]).astype(np.float32)
angles, size = sinogram.shape
volume = astra.create_vol_geom(size, size)
geometry = astra.create_proj_geom("parallel", 1.0, size, np.linspace(0, np.pi, angles, endpoint=False))
projector = astra.create_projector("linear", geometry, volume)


def milliseconds(name, steps, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        config = astra.astra_dict(name)
        config["ProjectorId"] = projector
        config["ProjectionDataId"] = astra.data2d.create("-sino", geometry, sinogram)
        config["ReconstructionDataId"] = astra.data2d.create("-vol", volume)
        astra.algorithm.run(astra.algorithm.create(config), steps)
        astra.data2d.get(config["ReconstructionDataId"])
        times.append(1000 * (time.perf_counter() - start))
    return float(np.median(times))


# A step of SART takes one angle.
print(json.dumps({"sart": milliseconds("SART", 2 * angles, 3) / 2, "cgls": milliseconds("CGLS", 23, 1), "fbp": milliseconds("FBP", 1, 7)}))
