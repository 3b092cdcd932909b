"""Lays a simulated survey on a national grid, and scores what `adjust` makes of it. Called as proj_peer.py is."""

import json
import re
import sys
from pathlib import Path

import laspy
import numpy as np
from pyproj import CRS, Geod, Transformer

SIMULATED_ORIGIN = np.array([640_600, 5_362_500, 0])


def poses_on_earth(poses, code):
    """From TUM rows on a grid to time, latitude, longitude, height, roll, pitch and true heading."""
    to_earth = Transformer.from_crs(code, 4326, always_xy=True)
    longitude, latitude, _ = to_earth.transform(*poses[:, 1:4].T)
    grid_north, _, _ = Geod(ellps="WGS84").inv(longitude, latitude, *to_earth.transform(*(poses[:, 1:4] + [0, 10, 0]).T)[:2])
    x, y, z, w = poses[:, 4:].T
    roll, pitch = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)), np.arcsin(2 * (w * y - z * x))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    angles = np.degrees([roll, -pitch, np.pi / 2 - yaw]).T + np.outer(grid_north, [0, 0, 1])
    return np.c_[poses[:, 0], latitude, longitude, poses[:, 3], angles]


def lay_on_grid(folder, code, east, north):
    source, target = Path(folder), Path(folder) / str(code)
    target.mkdir()
    shift = np.array([east, north, 0]) - SIMULATED_ORIGIN
    for name in ["pass.las", "reference.las"]:
        old = laspy.read(source / name)
        header = laspy.LasHeader(version="1.4", point_format=6)
        header.scales, header.offsets = old.header.scales, old.header.offsets + shift
        # As ArcGIS writes it: with no code, and no TOWGS84.
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(CRS(code).to_wkt("WKT1_ESRI")))
        header.global_encoding.value = old.header.global_encoding.value
        new = laspy.LasData(header)
        new.X, new.Y, new.Z, new.gps_time = old.X, old.Y, old.Z, old.gps_time
        new.write(target / name)
    for name, copy in [("trajectory.tum", "recorded"), ("truth.tum", "truth")]:
        poses = np.loadtxt(source / name)
        poses[:, 1:4] += shift
        np.savetxt(target / f"{copy}.tum", poses, "%.9f")
        title = "time,latitude,longitude,height,roll,pitch,heading"
        np.savetxt(target / f"{copy}.csv", poses_on_earth(poses, code), "%.10f", ",", header=title, comments="")


def score(folder, code):
    """RMS errors against the truth, in metres and degrees."""
    own = Path(folder) / str(code)
    truth, recorded, adjusted = [np.loadtxt(own / name, delimiter=",", skiprows=1) for name in ["truth.csv", "recorded.csv", "out/trajectory.csv"]]
    on_grid = np.loadtxt(own / "out/trajectory.tum")
    rms = lambda errors: float(np.sqrt((errors**2).sum(1).mean()))

    def position_error(rows):
        _, _, level = Geod(ellps="WGS84").inv(rows[:, 2], rows[:, 1], truth[:, 2], truth[:, 1])
        return rms(np.c_[level, rows[:, 3] - truth[:, 3]])

    return {
        "before": position_error(recorded),
        "geodetic": position_error(adjusted),
        "grid": rms(on_grid[:, 1:4] - np.loadtxt(own / "truth.tum")[:, 1:4]),
        "turned": rms(adjusted[:, 4:] - recorded[:, 4:]),
        "offQuaternions": rms(adjusted[:, 4:] - poses_on_earth(on_grid, code)[:, 4:]),
    }


def forget_datum(folder, code):
    path = Path(folder) / str(code) / "pass.las"
    las = laspy.read(path)
    las.header.vlrs[0].string = re.sub(r'DATUM\["[^"]*"', 'DATUM["Site"', las.header.vlrs[0].string)
    las.write(path)


with open(sys.argv[1]) as calls:
    print(json.dumps([globals()[name](*arguments) for name, *arguments in json.load(calls)]))
