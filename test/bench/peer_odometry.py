"""Runs one peer's odometry, with its defaults and one thread, on a drive that peers.ts has written out.

Prints the body's track and the CPU seconds of registration alone: reading is not counted.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np


def kiss_icp(drive):
    from kiss_icp.config import load_config
    from kiss_icp.kiss_icp import KissICP

    config = load_config(None)
    config.registration.max_num_threads = 1
    odometry = KissICP(config)

    def register(points, phases, sweep):
        odometry.register_frame(points, phases)
        return 1.0, odometry.last_pose @ np.linalg.inv(drive["bodyFromLidar"])

    return register


def rko_lio(drive):
    from rko_lio.config import LIOConfig
    from rko_lio.lio import LIO

    odometry = LIO(LIOConfig(max_num_threads=1))
    samples = list(drive["imu"])

    def register(points, phases, sweep):
        while samples and samples[0][0] <= sweep["start"] + sweep["duration"]:
            sample = samples.pop(0)
            odometry.add_imu_measurement(sample[1:4], sample[4:7], round(1e9 * (sample[0] + 100)))
        stamps = 1e9 * (sweep["start"] + 100 + phases * sweep["duration"])
        odometry.register_scan(points, stamps, drive["bodyFromLidar"])
        return 1.0, odometry.pose()

    return register


def vgicp(drive):
    """Scan-to-model, at the resolutions of small_gicp's own odometry benchmark. It does not deskew."""
    import small_gicp

    model = small_gicp.GaussianVoxelMap(1.0)
    poses = [np.eye(4), np.eye(4)]

    def register(points, phases, sweep):
        cloud, _ = small_gicp.preprocess_points(points, 0.25, num_threads=1)
        if model.size() > 0:
            guess = poses[-1] @ np.linalg.inv(poses[-2]) @ poses[-1]
            pose = small_gicp.align(model, cloud, guess, num_threads=1).T_target_source.copy()
            u, _, v = np.linalg.svd(pose[:3, :3])
            pose[:3, :3] = u @ v
            poses.append(pose)
        model.insert(cloud, poses[-1])
        return 0.5, poses[-1] @ np.linalg.inv(drive["bodyFromLidar"])

    return register


def main(peer, folder):
    drive = json.loads((folder / "drive.json").read_text())
    drive["bodyFromLidar"] = np.array(drive["bodyFromLidar"])
    register = {"kiss": kiss_icp, "rko": rko_lio, "vgicp": vgicp}[peer](drive)
    track, seconds = [], 0.0
    for index, sweep in enumerate(drive["sweeps"]):
        points = np.fromfile(folder / f"{index}.xyz", np.float32).reshape(-1, 3).astype(float)
        phases = np.fromfile(folder / f"{index}.phases", np.uint16) / 65535
        if len(phases) == 0:
            # KITTI's sweeps start at the rear and turn clockwise.
            phases = 0.5 * (1 - np.arctan2(points[:, 1], points[:, 0]) / np.pi)
        before = time.process_time()
        phase, pose = register(points, phases, sweep)
        seconds += time.process_time() - before
        when = drive["epoch"] + sweep["start"] + phase * sweep["duration"]
        track.append({"time": when, "position": pose[:3, 3].tolist()})
    print(json.dumps({"track": track, "cpuSeconds": seconds}), flush=True)
    # RKO-LIO would print its profile after the result.
    os._exit(0)


main(sys.argv[1], Path(sys.argv[2]))
