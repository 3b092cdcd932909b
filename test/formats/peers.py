"""peers.py <command> <argument>...: what independent readers make of files, as JSON; and UBX written by one."""
import hashlib
import json
import sys
from pathlib import Path


def bag(path):
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    topics = {}
    with AnyReader([Path(path)], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
        for connection, time, data in reader.messages():
            kind = connection.msgtype.split("/")[-1]
            if kind not in ("Imu", "NavSatFix", "Odometry", "Path"):
                continue
            message = reader.deserialize(data, connection.msgtype)
            if kind == "Imu":
                vectors = (message.linear_acceleration, message.angular_velocity)
                values = [getattr(vector, axis) for vector in vectors for axis in "xyz"]
            elif kind == "NavSatFix":
                values = [message.latitude, message.longitude, message.altitude]
            elif kind == "Odometry":
                values = [message.twist.twist.linear.x, *(getattr(message.pose.pose.position, axis) for axis in "xyz")]
            else:
                values = [len(message.poses)]
            stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
            topics.setdefault(connection.topic, []).append([str(stamp), str(time), *values])
    return topics


def mcap(path):
    from mcap.reader import make_reader

    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True)
        topics = [channel.topic for _, channel, _ in reader.iter_messages()]
        return {topic: topics.count(topic) for topic in set(topics)}


def ubx(path):
    from pyubx2 import ERR_IGNORE, UBXReader

    with open(path, "rb") as file:
        frames = [raw for raw, _ in UBXReader(file, protfilter=2, quitonerror=ERR_IGNORE, parsing=False)]
    # Raw measurements take it long to parse, so it is given NAV-PVT and NAV-HPPOSLLH alone.
    messages = [UBXReader.parse(raw) for raw in frames if raw[2:4] in (b"\x01\x07", b"\x01\x14")]
    precise = {message.iTOW: message for message in messages if message.identity == "NAV-HPPOSLLH"}
    epochs = [(message, precise.get(message.iTOW, message)) for message in messages if message.identity == "NAV-PVT"]
    return [[place.lat, place.lon, place.height / 1e3, pvt.velE / 1e3, pvt.velN / 1e3, -pvt.velD / 1e3] for pvt, place in epochs]


def las(path):
    import laspy

    cloud = laspy.read(path)
    last = [float(cloud[name][-1]) for name in ("x", "y", "z", "intensity", "gps_time")]
    return {"sha256": hashlib.sha256(cloud.points.array.tobytes()).hexdigest(), "last": last}


def write_laz(path, point_format):
    import laspy
    import numpy as np

    header = laspy.LasHeader(point_format=int(point_format), version="1.4")
    random, cloud = np.random.default_rng(1), laspy.LasData(header)
    for name in ("X", "Y", "Z", "intensity", "gps_time"):
        cloud[name] = random.integers(0, 60_000, 120_000)
    cloud.write(path)
    return las(path)


def cloud(path):
    import numpy as np
    from plyfile import PlyData
    from pypcd4 import PointCloud

    data = PlyData.read(path)["vertex"].data if path.endswith(".ply") else PointCloud.from_path(path).pc_data
    return [len(data), *(float(np.nansum(data[axis], dtype=float)) for axis in "xyz")]


def write_ubx(*names):
    from pyubx2 import GET, UBXMessage

    when = {"iTOW": (2 * 86_400 + 80_000 + 18) * 1000}
    date = dict(year=2023, month=11, day=14, hour=22, min=13, second=20, nano=-2000, validDate=1, validTime=1)
    fix = dict(fixType=3, gnssFixOk=1, carrSoln=1, lat=48, lon=-11, height=500_000, velN=1000, velE=2000, velD=3000)
    precise = dict(lat=48.00000010001, _HPlat=25.1e-9, lon=-11.00000020001, _HPlon=-75.1e-9, height=500_012, _HPheight=0.31)
    covariance = dict(posCovNN=1.0, posCovNE=0.5, posCovND=0.25, posCovEE=4.0, posCovED=0.125, posCovDD=9.0)
    vector = dict(relPosN=120, relPosE=-50, relPosD=3, _HPrelPosN=0.12, _HPrelPosE=-0.25, accN=10, accE=20, accD=30)
    vector |= dict(gnssFixOK=1, relPosValid=1, carrSoln=2)
    messages = {
        "pvt": ("NAV-PVT", date | fix),
        "hpposllh": ("NAV-HPPOSLLH", precise),
        "cov": ("NAV-COV", covariance | dict(posCovValid=1)),
        "relposned0": ("NAV-RELPOSNED", vector | dict(version=0, isMoving=1)),
        "relposned1": ("NAV-RELPOSNED", vector | dict(version=1, isMoving=1)),
        "fixed-base": ("NAV-RELPOSNED", vector | dict(version=1)),
    }
    for kind, fields in (messages[name] for name in names):
        sys.stdout.buffer.write(UBXMessage("NAV", kind, GET, **when, **fields).serialize())


result = globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:])
if result is not None:
    json.dump(result, sys.stdout)
