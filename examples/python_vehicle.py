"""Sends a made-up drive to fleetpose over Kafka, and prints its poses as CSV.

    pip install confluent-kafka fastavro
    fleetpose serve all --brokers 127.0.0.1:9092 &
    python examples/python_vehicle.py --brokers 127.0.0.1:9092

docs/kafka.md states the contract that this follows. A real vehicle replaces `made_up_drive` with its sensors.
"""

import argparse
import io
import json
import math
import random
import struct
import sys
import time
from collections import Counter
from pathlib import Path

import fastavro
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Producer, TopicPartition
from fastavro.repository import AbstractSchemaRepository
from fastavro.schema import fingerprint, load_schema, to_parsing_canonical_form

SCHEMAS = Path(__file__).parent.parent / "schemas"
TOPICS = {
    "Rig": "sensors.rig",
    "DriveEnd": "sensors.rig",
    "ImuBatch": "sensors.imu",
    "GnssEpoch": "sensors.gnss",
    "LidarSweep": "sensors.lidar",
}


class SchemaFolder(AbstractSchemaRepository):
    """A schema names its shared parts, and each is a file of that name."""

    def load(self, name):
        return json.loads(next(SCHEMAS.glob(f"*/{name.split('.')[-1]}.avsc")).read_text(encoding="utf-8"))


class Codec:
    """Avro's single-object encoding: C3 01, the schema's fingerprint, the datum."""

    def __init__(self, names):
        self.schemas = {name: load_schema(name, repo=SchemaFolder()) for name in names}
        self.headers = {
            name: b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
            for name, schema in self.schemas.items()
        }

    def encode(self, name, record):
        datum = io.BytesIO()
        fastavro.schemaless_writer(datum, self.schemas[name], record)
        return self.headers[name] + datum.getvalue()

    def decode(self, value):
        for name, header in self.headers.items():
            if value.startswith(header):
                return name, fastavro.schemaless_reader(io.BytesIO(value[len(header) :]), self.schemas[name])
        raise ValueError("A record has a schema that is not in schemas/. Use those of the release that is serving.")


def pack_points(points):
    """All x, then all y, then all z, as int16 of 2 mm, which reaches 65 m."""
    units = [round(point[axis] / 0.002) for axis in range(3) for point in points]
    coordinates = struct.pack(f"<{len(units)}h", *units)
    return {"count": len(points), "resolution": 0.002, "coordinates": coordinates, "phases": b"", "intensities": b""}


def made_up_drive(start, seconds):
    """Yields (schema, fields). A car heads due east from 48°N 11°E, between two rows of sheds, at a varying speed."""
    latitude, longitude, metres_per_radian = math.radians(48), math.radians(11), 4_274_700
    stamp = lambda t: start + round(t * 1e9)
    east = lambda t: 8 * t + 6 * math.sin(t / 2)
    noise = random.Random(1)

    def surface_point(t):
        x, y, z = east(t) + noise.uniform(-30, 30), noise.uniform(-8, 8), noise.uniform(-2, 2)
        ground, wall = (x, y, -2), (x, math.copysign(8, y), z)
        gable = (10 * round(x / 10), math.copysign(8 - abs(y) / 2, y), z)
        x, y, z = noise.choice([ground, wall, gable])
        return x - east(t), y, z

    # Each sweep is taken in an instant, so it has no duration and needs no correction for motion.
    sensors = {"imu": {"name": "imu"}, "gnss": [{"name": "gnss"}], "lidar": [{"name": "lidar", "spin": "none"}]}
    yield "Rig", {"time": start, **sensors}
    for step in range(round(10 * seconds)):
        t = step / 10
        samples = [
            {"time": stamp(at), "accel": [-1.5 * math.sin(at / 2), 0, 9.807], "gyro": [0, 0, 0]}
            for at in (t + i / 100 for i in range(10))
        ]
        yield "ImuBatch", {"sensor": "imu", "samples": samples}
        place = {"latitude": latitude, "longitude": longitude + east(t) / metres_per_radian, "height": 500}
        yield "GnssEpoch", {"sensor": "gnss", "time": stamp(t), "solution": {"quality": "rtk_fixed", "position": place}}
        points = pack_points([surface_point(t) for _ in range(3000)])
        yield "LidarSweep", {"sensor": "lidar", "time": stamp(t), "duration": 0, "points": points}


def send_drive(options, codec, drive, start):
    """Returns the vehicle's partition, once the broker has every record."""
    producer = Producer(
        {
            "bootstrap.servers": options.brokers,
            "partitioner": "murmur2_random",  # librdkafka's default would put the vehicle in the wrong partition
            "enable.idempotence": True,
            "compression.type": options.compression,
            "message.max.bytes": 32 << 20,
        }
    )
    reports, counts = [], Counter()

    def send(name, fields):
        producer.produce(
            f"fleetpose.{options.namespace}.{TOPICS[name]}",
            key=options.vehicle,
            value=codec.encode(name, {"vehicle": options.vehicle, "drive": drive, **fields}),
            on_delivery=lambda error, record: reports.append((error, record.partition())),
        )
        producer.poll(0)

    for name, fields in made_up_drive(start, options.seconds):
        if "sensor" in fields:
            fields["sequence"] = counts[fields["sensor"]]
            counts[fields["sensor"]] += 1
        send(name, fields)
    streams = [{"sensor": sensor, "count": count} for sensor, count in counts.items()]
    send("DriveEnd", {"time": start + round(options.seconds * 1e9), "streams": streams})
    if producer.flush(options.timeout):
        sys.exit("The broker did not take every record. Check --brokers, and that `fleetpose serve` made the topics.")
    for error, _ in reports:
        if error:
            raise KafkaException(error)
    return reports[0][1]


def read_poses(options, codec, drive, partition):
    """Yields the drive's poses until its summary comes."""
    settings = {"group.id": "python-vehicle", "enable.auto.commit": False, "isolation.level": "read_committed"}
    consumer = Consumer({"bootstrap.servers": options.brokers, **settings})
    consumer.assign([TopicPartition(f"fleetpose.{options.namespace}.poses", partition, OFFSET_BEGINNING)])
    try:
        while record := consumer.poll(options.timeout):
            if record.error():
                raise KafkaException(record.error())
            if record.key() != options.vehicle.encode():
                continue
            name, value = codec.decode(record.value())
            if value["drive"] == drive and name == "DriveSummary":
                return
            if value["drive"] == drive and name == "PoseEstimate":
                yield value
        sys.exit("No pose came. Check that sync, odometry and fusion are being served.")
    finally:
        consumer.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--brokers", default="127.0.0.1:9092")
    parser.add_argument("--namespace", default="live")
    parser.add_argument("--vehicle", default="python-car")
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--compression", default="lz4", choices=["none", "gzip", "snappy", "lz4", "zstd"])
    parser.add_argument("--timeout", type=float, default=120, help="seconds to wait for the broker, or for a pose")
    options = parser.parse_args()

    codec = Codec([*TOPICS, "PoseEstimate", "DriveSummary"])
    start = time.time_ns() // 10**9 * 10**9
    drive = f"example-{time.time_ns()}"
    partition = send_drive(options, codec, drive, start)
    print("seconds,east,north,up,status")
    for pose in read_poses(options, codec, drive, partition):
        position = ",".join(f"{metres:.3f}" for metres in pose["worldFromBody"]["translation"])
        print(f"{(pose['time'] - start) / 1e9:.2f},{position},{pose['status']}")


if __name__ == "__main__":
    main()
