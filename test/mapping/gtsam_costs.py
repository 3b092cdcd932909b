"""Prints the cost that GTSAM reaches on a g2o file, and the cost that it gives to the poses on standard input."""

import json
import sys
import time

import gtsam
import numpy as np

graph, initial = gtsam.readG2o(sys.argv[1], True)
held = gtsam.NonlinearFactorGraph(graph)
held.add(gtsam.PriorFactorPose3(0, initial.atPose3(0), gtsam.noiseModel.Isotropic.Sigma(6, 1e-3)))
settings = gtsam.LevenbergMarquardtParams()
settings.setRelativeErrorTol(1e-8)
settings.setAbsoluteErrorTol(1e-8)
began = time.process_time()
solved = gtsam.LevenbergMarquardtOptimizer(held, initial, settings).optimize()
seconds = time.process_time() - began

ours = gtsam.Values()
for key, pose in enumerate(json.load(sys.stdin)):
    x, y, z, w = pose["rotation"]
    ours.insert(key, gtsam.Pose3(gtsam.Rot3.Quaternion(w, x, y, z), np.array(pose["translation"], dtype=float)))
costs = {"initial": graph.error(initial), "gtsam": graph.error(solved), "ours": graph.error(ours)}
print(json.dumps({**costs, "gtsamSeconds": seconds}))
