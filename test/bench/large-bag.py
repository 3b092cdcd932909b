"""large-bag.py <bag> <storage> <gigabytes>: a long drive of a 120,000-point LiDAR, a 200 Hz IMU and a receiver."""
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "formats"))
from bag_writing import recording  # noqa: E402

MS = 10**6
points = np.zeros(120_000, dtype=[("x", "f4"), ("y", "f4"), ("z", "f4"), ("intensity", "f4"), ("t", "u4")])
for axis in "xyz":
    points[axis] = np.random.default_rng(ord(axis)).uniform(-50, 50, len(points))
points["t"] = np.linspace(0, 99 * MS, len(points))

with recording(sys.argv[1], sys.argv[2]) as bag:
    for sweep in range(int(float(sys.argv[3]) * 1e9 / points.nbytes) + 1):
        start = 1_700_000_000 * 10**9 + 100 * MS * sweep
        for time in range(start, start + 100 * MS, 5 * MS):
            bag.write("/imu", time, bag.imu(time, [0, 0, 9.8], [0, 0, 0]))
        bag.write("/fix", start + 99 * MS, bag.fix(start + 99 * MS, "imu_link", [48, 11, 500], 1))
        bag.write("/points", start + 100 * MS, bag.cloud(start, points))
