"""Writes a simulated survey again as other software would, and compares a corrected cloud with its source."""
import json
import sys

import laspy
import numpy as np
from pyproj import CRS, Proj, Transformer

UTM = CRS.from_epsg(32632)
US_FOOT = 1200 / 3937
WEEK = 604800


def recast_cloud(source, target, version, point_format, week=False, feet=False, named=True):
    old = laspy.read(source)
    unit = US_FOOT if feet else 1
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.add_extra_dim(laspy.ExtraBytesParams("deviation", "f4"))
    header.scales, header.offsets = [0.001] * 3, np.round(old.header.offsets / unit)
    header.vlrs.append(laspy.VLR("survey", 7, "job notes", b"line 12, wet rails"))
    header.global_encoding.value = 0 if week else 1
    if feet:
        header.add_crs(CRS.from_proj4("+proj=utm +zone=32 +datum=WGS84 +units=us-ft"))
    elif named:
        header.add_crs(UTM)
    new = laspy.LasData(header)
    new.x, new.y, new.z = old.xyz.T / unit
    new.gps_time = (old.gps_time + 1e9) % WEEK if week else old.gps_time
    random = np.random.default_rng(1)
    for name, most in [("intensity", 65536), ("classification", 32), ("red", 65536), ("user_data", 256), ("deviation", 99)]:
        new[name] = random.integers(0, most, len(old))
    if version == "1.4":
        new.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("survey", 8, "after the points", b"signed off")])
    new.write(target)


def recast_trajectory(source, target):
    """From TUM on the UTM grid, as SBET or .pos, with heights 47 m above the cloud's."""
    poses = np.loadtxt(source)
    longitude, latitude = Transformer.from_crs(UTM, 4326, always_xy=True).transform(poses[:, 1], poses[:, 2])
    week, second = np.divmod(poses[:, 0] + 1e9, WEEK)
    height = poses[:, 3] + 47
    if target.endswith(".pos"):
        title = "% GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio"
        layout = "%d %.3f %.9f %.9f %.4f 2 9 0.3000 0.3000 0.3000 0 0 0 1.00 0.0"
        np.savetxt(target, np.c_[week, second, latitude, longitude, height], layout, header=title, comments="")
        return
    x, y, z, w = poses[:, 4:].T
    roll, pitch = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)), np.arcsin(2 * (w * y - z * x))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    convergence = np.radians(Proj(UTM).get_factors(longitude, latitude).meridian_convergence)
    records = np.full((len(poses), 17), 0.25)
    records[:, :4] = np.c_[second, np.radians(latitude), np.radians(longitude), height]
    records[:, 7:10] = np.c_[roll, -pitch, np.pi / 2 - yaw + convergence + 0.25]
    records.tofile(target)


def compare(source, result):
    old, new = laspy.read(source), laspy.read(result)
    records = lambda las: [(v.user_id, v.record_id, v.record_data_bytes().hex()) for v in [*las.vlrs, *(las.evlrs or [])]]
    return {
        "changed": [name for name in old.point_format.dimension_names if not np.array_equal(old[name], new[name])],
        "sameRecords": records(old) == records(new) and old.header.version == new.header.version,
        "trueBounds": bool(np.allclose([new.header.mins, new.header.maxs], [new.xyz.min(0), new.xyz.max(0)], 0, 1e-6)),
        "points": new.xyz[::997].tolist(),
    }


print(json.dumps([globals()[name](*arguments) for name, *arguments in json.loads(sys.argv[1])]))
