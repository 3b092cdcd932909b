"""Prints evo's figures for two trajectories as JSON. Arguments: kitti|tum, the estimate, the reference."""

import copy
import json
import sys

from evo.core import metrics, sync
from evo.core.units import Unit
from evo.tools import file_interface

kind, estimate_path, reference_path = sys.argv[1:]
read = file_interface.read_kitti_poses_file if kind == "kitti" else file_interface.read_tum_trajectory_file
estimate, reference = read(estimate_path), read(reference_path)
if kind == "tum":
    reference, estimate = sync.associate_trajectories(reference, estimate, sync_method=sync.SyncMethod.interpolation)


def statistics(metric, trajectory):
    metric.process_data((reference, trajectory))
    return metric.get_all_statistics()


def aligned(mode):
    moved = copy.deepcopy(estimate)
    if mode == "origin":
        moved.align_origin(reference)
    elif mode != "none":
        moved.align(reference, correct_scale=mode == "sim3")
    return moved


translation, angle = metrics.PoseRelation.translation_part, metrics.PoseRelation.rotation_angle_deg
deltas = {"1": (1, Unit.frames), "7": (7, Unit.frames)} | ({"10m": (10, Unit.meters)} if kind == "kitti" else {})
figures = {
    "ate": {mode: statistics(metrics.APE(translation), aligned(mode)) for mode in ["none", "origin", "se3", "sim3"]},
    "rpe": {name: statistics(metrics.RPE(translation, *delta), estimate) for name, delta in deltas.items()},
    "rpe_deg": {name: statistics(metrics.RPE(angle, *delta), estimate) for name, delta in deltas.items()},
}
print(json.dumps(figures))
