"""Reads a cloud with laspy, plyfile or pypcd4, and compares it with what pyproj makes of the same points.

Arguments: a PLY file in the world frame, that frame's origin as JSON, and then pairs of a file and its EPSG code.
"""

import json
import sys

import laspy
import numpy as np
import pyproj
from plyfile import PlyData
from pypcd4 import PointCloud


def read(path):
    if path.endswith(".las"):
        las = laspy.read(path)
        header = las.header
        points = np.column_stack([las.x, las.y, las.z])
        facts = {
            "version": str(header.version),
            "pointFormat": header.point_format.id,
            "epsg": header.parse_crs().to_epsg(),
            "standardTime": header.global_encoding.gps_time_type == laspy.header.GpsTimeType.STANDARD,
            "boundsError": float(np.abs([header.mins - points.min(0), header.maxs - points.max(0)]).max()),
            "firstReturns": int(header.number_of_points_by_return[0]),
        }
        return points, las, facts
    columns = PlyData.read(path)["vertex"] if path.endswith(".ply") else PointCloud.from_path(path).pc_data
    return np.column_stack([columns[axis] for axis in "xyz"]), columns, {}


local, base, _ = read(sys.argv[1])
origin = json.loads(sys.argv[2])
to_geodetic = pyproj.Transformer.from_pipeline(
    "+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 "
    f"+lat_0={origin['latitude']} +lon_0={origin['longitude']} +h_0={origin['height']} "
    "+step +inv +proj=cart +ellps=WGS84 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
)
longitude, latitude, height = to_geodetic.transform(*local.T)
results = []
for path, code in zip(sys.argv[3::2], sys.argv[4::2]):
    points, columns, facts = read(path)
    expected = local
    if code != "local":
        level = pyproj.Transformer.from_crs(4326, int(code), always_xy=True).transform(longitude, latitude)
        expected = np.column_stack([*level, height])
    times, intensities = np.asarray(columns["gps_time"]), np.asarray(columns["intensity"])
    facts["count"] = len(points)
    facts["largestError"] = float(np.linalg.norm(points - expected, axis=1).max())
    facts["times"] = [float(times.min()), float(times.max())]
    facts["sameColumns"] = bool((times == base["gps_time"]).all() and (intensities == base["intensity"]).all())
    facts["intensitySum"] = int(intensities.sum(dtype=np.float64))
    results.append(facts)
print(json.dumps(results))
