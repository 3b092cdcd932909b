"""Runs GTSAM's fixed-lag smoother on the IMU samples and fixes that peer-smoother.ts has written out.

Writes the live poses as CSV, and prints the CPU seconds of preintegration and smoothing alone.
"""

import json
import sys
import time
from pathlib import Path

import gtsam
import numpy as np
from gtsam.symbol_shorthand import B, V, X

# Seconds: a state at each fix and as often between them, and a window as long as ours.
STEP, LAG = 0.25, 1.2
GRAVITY = 9.7968
# Noise densities and bias walks, the best of a search on this very test. The fixes' velocities and a longer
# window did not help.
ACCEL_NOISE, GYRO_NOISE, ACCEL_WALK, GYRO_WALK = 0.04, 1e-3, 1e-3, 1e-5


def preintegration_parameters():
    parameters = gtsam.PreintegrationCombinedParams.MakeSharedU(GRAVITY)
    parameters.setAccelerometerCovariance(ACCEL_NOISE**2 * np.eye(3))
    parameters.setGyroscopeCovariance(GYRO_NOISE**2 * np.eye(3))
    parameters.setBiasAccCovariance(ACCEL_WALK**2 * np.eye(3))
    parameters.setBiasOmegaCovariance(GYRO_WALK**2 * np.eye(3))
    parameters.setIntegrationCovariance(1e-8 * np.eye(3))
    return parameters


def first_state(imu, fixes, lever_arm):
    """The car starts at rest. GTSAM is given the heading in which it will drive off, along the IMU's −x axis."""
    force, rate = imu[:500, 1:4].mean(axis=0), imu[:500, 4:7].mean(axis=0)
    east, north, _ = next(fix["velocity"] for fix in fixes if np.linalg.norm(fix["velocity"]) > 1)
    roll, pitch = np.arctan2(force[1], force[2]), -np.arcsin(force[0] / np.linalg.norm(force))
    rotation = gtsam.Rot3.Ypr(np.arctan2(-north, -east), pitch, roll)
    pose = gtsam.Pose3(rotation, fixes[0]["position"] - rotation.rotate(lever_arm))
    return gtsam.NavState(pose, np.zeros(3)), gtsam.imuBias.ConstantBias(np.zeros(3), rate)


def priors(graph, state, bias):
    sigmas = gtsam.noiseModel.Diagonal.Sigmas
    graph.addPriorPose3(X(0), state.pose(), sigmas(np.array([0.03, 0.03, 0.2, 1, 1, 1])))
    graph.addPriorVector(V(0), state.velocity(), sigmas(np.full(3, 0.1)))
    graph.addPriorConstantBias(B(0), bias, sigmas(np.array([0.2, 0.2, 0.2, 1e-3, 1e-3, 1e-3])))


def stretches(imu, times):
    """For each step between two states: the force, the rate and the duration of each of its samples."""
    for start, end in zip(times, times[1:]):
        edges = np.concatenate([[start], imu[(imu[:, 0] > start + 1e-6) & (imu[:, 0] < end - 1e-6), 0], [end]])
        middles = (edges[1:] + edges[:-1]) / 2
        readings = np.column_stack([np.interp(middles, imu[:, 0], column) for column in imu[:, 1:].T])
        yield list(zip(readings[:, :3], readings[:, 3:], np.diff(edges).tolist()))


def main(folder):
    drive = json.loads((folder / "drive.json").read_text())
    imu, lever_arm = np.asfortranarray(drive["imu"]), np.array(drive["leverArm"])
    start = next(fix["time"] for fix in drive["fixes"] if fix["time"] > imu[0, 0])
    fixes = {round((fix["time"] - start) / STEP): fix for fix in drive["fixes"] if fix["time"] >= start}
    times = start + STEP * np.arange(max(fixes) + 1)
    state, bias = first_state(imu, list(fixes.values()), lever_arm)
    parameters, smoother = preintegration_parameters(), gtsam.IncrementalFixedLagSmoother(LAG)
    steps, poses = [None, *stretches(imu, times)], []

    before = time.process_time()
    for k, samples in enumerate(steps):
        graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        if k == 0:
            priors(graph, state, bias)
        else:
            summary = gtsam.PreintegratedCombinedMeasurements(parameters, bias)
            for force, rate, duration in samples:
                summary.integrateMeasurement(force, rate, duration)
            graph.add(gtsam.CombinedImuFactor(X(k - 1), V(k - 1), X(k), V(k), B(k - 1), B(k), summary))
            state = summary.predict(state, bias)
        if fix := fixes.get(k):
            noise = gtsam.noiseModel.Diagonal.Sigmas(np.array(fix["sigma"]))
            graph.add(gtsam.GPSFactorArm(X(k), np.array(fix["position"]), lever_arm, noise))
        values.insert(X(k), state.pose())
        values.insert(V(k), state.velocity())
        values.insert(B(k), bias)
        smoother.update(graph, values, {key: times[k] for key in (X(k), V(k), B(k))})
        estimate = smoother.calculateEstimate()
        state, bias = gtsam.NavState(estimate.atPose3(X(k)), estimate.atVector(V(k))), estimate.atConstantBias(B(k))
        poses.append(state.pose())
    seconds = time.process_time() - before

    rows = [
        [drive["epoch"] + when, *pose.translation(), *pose.rotation().toQuaternion().coeffs()]
        for when, pose in zip(times, poses)
    ]
    np.savetxt(folder / "live.csv", rows, "%.9f", ",", header="time,east,north,up,qx,qy,qz,qw", comments="")
    print(json.dumps({"poses": len(poses), "cpuSeconds": seconds}))


main(Path(sys.argv[1]))
