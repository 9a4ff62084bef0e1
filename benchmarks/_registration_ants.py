"""The ANTs side of registration.py. It runs in an environment that has antspyx.

Usage: _registration_ants.py TASK FOLDER. Inputs and result.npz are in FOLDER. Points are mapped
with ANTs' own functions, so that no convention of its transform files is assumed here.
"""

import sys
import time
from pathlib import Path

import ants
import numpy as np
import pandas as pd

LPS = np.array([-1, -1, 1])


def mapped(points, transforms):
    """Where points of the fixed image (RAS mm) lie in the moving image."""
    table = pd.DataFrame(points * LPS, columns=["x", "y", "z"])
    return ants.apply_transforms_to_points(3, table, transforms).to_numpy() * LPS


def main(task, folder):
    points = np.load(folder / "points.npy")
    fixed, moving = (ants.image_read(str(folder / f"{name}.nii")) for name in ("fixed", "moving"))
    start = time.process_time()
    if task == "motion":
        fit = ants.motion_correction(moving, fixed, outprefix=str(folder / "volume"))
        seconds = time.process_time() - start
        result = [mapped(points, transforms) for transforms in fit["motion_parameters"]]
    else:
        fit = ants.registration(fixed, moving, task, outprefix=str(folder / task))
        seconds = time.process_time() - start
        result = mapped(points, fit["fwdtransforms"])
    np.savez(folder / "result.npz", points=result, seconds=seconds)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
