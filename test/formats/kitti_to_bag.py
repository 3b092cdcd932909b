"""kitti_to_bag.py <drive> <bag> <storage>: a KITTI raw drive as a bag, a topic at a time, as converters write them."""
import sys
from pathlib import Path

import numpy as np
from bag_writing import recording
from scipy.spatial.transform import Rotation

drive, target, storage = Path(sys.argv[1]), sys.argv[2], sys.argv[3]


def stamps(folder):
    lines = (drive / folder / "timestamps.txt").read_text().splitlines()
    return np.array(lines, dtype="datetime64[ns]").astype(np.int64).tolist()


lines = (drive.parent / "calib_imu_to_velo.txt").read_text().splitlines()
matrix, shift = (np.array(line.split()[1:], dtype=float) for line in lines[1:3])
middles = stamps("velodyne_points")
half = int(np.median(np.diff(middles))) // 2

with recording(target, storage) as bag:
    link = ("lidar", "imu_link", shift, Rotation.from_matrix(matrix.reshape(3, 3)).as_quat())
    bag.write("/tf_static", middles[0], bag.links(middles[0], [link]))
    for time, file in zip(stamps("oxts"), sorted((drive / "oxts/data").iterdir())):
        row = np.loadtxt(file)
        bag.write("/imu", time, bag.imu(time, row[11:14], row[17:20]))
        bag.write("/gps/fix", time, bag.fix(time, "imu_link", row[:3], row[23]))
        bag.write("/gps/vel", time, bag.twist(time, row[[7, 6, 10]], row[24]))
    layout = [(name, "f4") for name in ("x", "y", "z", "intensity")]
    for middle, file in zip(middles, sorted((drive / "velodyne_points/data").iterdir())):
        # ROS stamps a cloud at its start.
        bag.write("/points", middle + half, bag.cloud(middle - half, np.fromfile(file, dtype=layout)))
