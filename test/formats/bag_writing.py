"""Writes bags with the rosbags package, which shares no code with our readers."""
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EXTRA_TYPES = {
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "livox_ros_driver2/msg/CustomPoint": "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\n"
    "uint8 reflectivity\nuint8 tag\nuint8 line",
    "livox_ros_driver2/msg/CustomMsg": "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\n"
    "uint8[3] rsvd\nlivox_ros_driver2/CustomPoint[] points",
}
DATATYPES = {"int8": 1, "uint8": 2, "int16": 3, "uint16": 4, "int32": 5, "uint32": 6, "float32": 7, "float64": 8}


class Recorder:
    def __init__(self, writer, is_ros1):
        self.writer, self.is_ros1, self.connections = writer, is_ros1, {}
        self.store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        for name, text in EXTRA_TYPES.items():
            if name not in self.store.types:
                self.store.register(get_types_from_msg(text, name))

    def make(self, name, *values):
        return self.store.types[name.replace("/", "/msg/")](*values)

    def header(self, stamp, frame):
        time = self.make("builtin_interfaces/Time", stamp // 10**9, stamp % 10**9)
        return self.make("std_msgs/Header", *([0] if self.is_ros1 else []), time, frame)

    def vector(self, values):
        return self.make("geometry_msgs/Vector3", *values)

    def write(self, topic, time, message):
        kind = message.__msgtype__
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(topic, kind, typestore=self.store)
        serialize = self.store.serialize_ros1 if self.is_ros1 else self.store.serialize_cdr
        self.writer.write(self.connections[topic], time, serialize(message, kind))

    def imu(self, stamp, accel, gyro):
        none, turn = np.zeros(9), self.make("geometry_msgs/Quaternion", 0, 0, 0, 0)
        header = self.header(stamp, "imu_link")
        return self.make("sensor_msgs/Imu", header, turn, none - 1, self.vector(gyro), none, self.vector(accel), none)

    def fix(self, stamp, frame, place, sigma):
        status, covariance = self.make("sensor_msgs/NavSatStatus", 1, 1), np.eye(3).ravel() * sigma**2
        return self.make("sensor_msgs/NavSatFix", self.header(stamp, frame), status, *place, covariance, 2)

    def twist(self, stamp, linear, sigma):
        twist = self.make("geometry_msgs/Twist", self.vector(linear), self.vector([0, 0, 0]))
        uncertain = self.make("geometry_msgs/TwistWithCovariance", twist, np.eye(6).ravel() * sigma**2)
        return self.make("geometry_msgs/TwistWithCovarianceStamped", self.header(stamp, "imu_link"), uncertain)

    def cloud(self, stamp, points):
        fields = [
            self.make("sensor_msgs/PointField", name, offset, DATATYPES[kind.name], 1)
            for name, (kind, offset) in points.dtype.fields.items()
        ]
        layout = [1, len(points), fields, False, points.itemsize, points.nbytes]
        return self.make("sensor_msgs/PointCloud2", self.header(stamp, "lidar"), *layout, points.view(np.uint8), True)

    def links(self, stamp, links):
        transforms = [
            self.make(
                "geometry_msgs/TransformStamped",
                self.header(stamp, parent),
                child,
                self.make("geometry_msgs/Transform", self.vector(shift), self.make("geometry_msgs/Quaternion", *turn)),
            )
            for parent, child, shift, turn in links
        ]
        return self.make("tf2_msgs/TFMessage", transforms)


@contextmanager
def recording(path, storage, compression=None, chunk_bytes=None):
    """storage: ros1, sqlite3 or mcap. compression: LZ4 or BZ2 for ROS 1; MESSAGE or STORAGE for ROS 2."""
    if storage == "ros1":
        writer = rosbag1.Writer(Path(path))
        writer.chunk_threshold = chunk_bytes or writer.chunk_threshold
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(Path(path), version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        yield Recorder(writer, storage == "ros1")
