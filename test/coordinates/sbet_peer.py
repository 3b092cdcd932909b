"""Reads an SBET by PDAL's list of its fields, and georeferences raw sweeps by it as survey software does. Called as proj_peer.py is."""

import json
import sys
from decimal import Decimal
from pathlib import Path

import laspy
import numpy as np
from pyproj import Transformer
from scipy.spatial.transform import Rotation

SBET = np.dtype([("time", "<f8"), ("place", "<f8", 3), ("velocity", "<f8", 3), ("angles", "<f8", 3), ("wander", "<f8"), ("acceleration", "<f8", 3), ("rate", "<f8", 3)])
SMRMSG = np.dtype([("time", "<f8"), ("position", "<f8", 3), ("velocity", "<f8", 3), ("angles", "<f8", 3)])
# Unix time at the GPS epoch, less the leap seconds since.
GPS_EPOCH, WEEK = 315_964_800 - 18, 604_800
TO_ECEF = Transformer.from_crs(4979, 4978)


def poses_of(records):
    """Earth-centred positions, the turns from north, east, down to there, and those from the body to north, east, down."""
    latitude, longitude, height = records["place"].T
    positions = np.column_stack(TO_ECEF.transform(np.degrees(latitude), np.degrees(longitude), height))
    roll, pitch, heading = records["angles"].T
    local = Rotation.from_euler("ZY", np.c_[longitude, -latitude - np.pi / 2])
    return positions, local, Rotation.from_euler("ZYX", np.c_[heading - records["wander"], pitch, roll])


def consistency(path):
    """RMS differences between a file's velocities, accelerations and rates, and what its poses give."""
    records = np.fromfile(path, SBET)
    positions, local, attitudes = poses_of(records)
    steps = np.diff(records["time"])[:, None]
    mean = lambda values: (values[1:] + values[:-1]) / 2
    rms = lambda errors: float(np.sqrt((errors**2).sum(1).mean()))
    # The wander frame is north, west and up, turned by the wander angle.
    velocities = Rotation.from_euler("z", records["wander"][:, None]).apply(records["velocity"]) * [1, -1, -1]
    first = records[0]
    return {
        "first": [first["time"], *np.degrees(first["place"][:2]), first["place"][2], *np.degrees([*first["angles"], first["wander"]])],
        "count": len(records),
        "longestStep": float(steps.max()),
        "velocityError": rms(np.diff(positions, axis=0) / steps - mean(local.apply(velocities))),
        "rateError": rms((attitudes[:-1].inv() * attitudes[1:]).as_rotvec() / steps - mean(records["rate"])),
        "accelerationError": rms(np.diff(velocities, axis=0) / steps - mean(attitudes.apply(records["acceleration"]))),
    }


def interpolated(records, values, times):
    """Carried on beyond the ends, where the last sweep may reach."""
    before = np.clip(np.searchsorted(records["time"], times) - 1, 0, len(records) - 2)
    share = ((times - records["time"][before]) / np.diff(records["time"])[before])[:, None]
    if isinstance(values, Rotation):
        return values[before] * Rotation.from_rotvec(share * (values[:-1].inv() * values[1:]).as_rotvec()[before])
    return values[before] + share * (values[before + 1] - values[before])


def place_sweeps(out, sweeps, cloud):
    summary = json.loads((Path(out) / "summary.json").read_text())
    records, sigmas = np.fromfile(Path(out) / "sbet_fleetpose.out", SBET), np.fromfile(Path(out) / "smrmsg_fleetpose.out", SMRMSG)
    [mount], clock = summary["sbet"]["lidars"], summary["clocks"]["lidar"]
    week = GPS_EPOCH + WEEK * summary["sbet"]["gps_week"]
    raw, stamps = [], []
    for file in sorted(Path(sweeps).glob("*.pcd")):
        points = np.frombuffer(file.read_bytes().split(b"DATA binary\n", 1)[1], "<f4").reshape(-1, 4).astype(float)
        raw.append(points[:, :3])
        stamps.append(float(Decimal(file.stem) - week) + points[:, 3])
    raw, stamps = np.concatenate(raw), np.concatenate(stamps)
    middle = (summary["start"] + summary["end"]) / 2 - week
    times = stamps + clock["offset_s"] + clock["drift_ppm"] / 1e6 * (stamps - middle)

    positions, local, attitudes = poses_of(records)
    in_body = Rotation.from_euler("ZYX", mount["boresight_deg"][::-1], degrees=True).apply(raw) + mount["lever_arm_m"]
    in_earth = interpolated(records, positions, times) + interpolated(records, local * attitudes, times).apply(in_body)
    las = laspy.read(cloud)
    on_grid = np.column_stack(Transformer.from_crs(4978, las.header.parse_crs().to_3d(), always_xy=True).transform(*in_earth.T))

    rows = np.genfromtxt(Path(out) / "trajectory.csv", delimiter=",", names=True)
    frames = np.column_stack(TO_ECEF.transform(rows["latitude"], rows["longitude"], rows["height"]))
    at_frames = lambda values: interpolated(records, values, rows["time"] - week)
    return {
        "count": len(raw),
        "farthest": float(np.linalg.norm(raw, axis=1).max()),
        "largestError": float(np.linalg.norm(on_grid - las.xyz, axis=1).max()),
        "offTrajectory": float(np.abs(at_frames(positions) - frames).max()),
        "offSigmas": float(np.abs(at_frames(sigmas["position"]) - np.c_[rows["sigma_north"], rows["sigma_east"], rows["sigma_up"]]).max()),
        "offHeadingSigma": float(np.abs(at_frames(sigmas["angles"])[:, 2] / 60 - rows["sigma_heading_deg"]).max()),
    }


with open(sys.argv[1]) as calls:
    print(json.dumps([globals()[name](*arguments) for name, *arguments in json.load(calls)]))
