"""vendor_peers.py <command> <argument>...: what the vendors' own readers, and others, make of files, as JSON."""
import json
import sys


def ouster(capture, metadata):
    """The points column after column, with each one's seconds from the first column, and the IMU in SI units."""
    import numpy as np
    from ouster.sdk import core, pcap

    with open(metadata) as file:
        info = core.SensorInfo(file.read())
    [[frame]] = pcap.PcapFrameSetSource(capture, sensor_info=[info])
    returns = [frame.field(name) for name in ("RANGE", "RANGE2") if frame.has_field(name)]
    seen = np.stack(returns).transpose(2, 0, 1) > 0
    points = np.stack([core.XYZLut(info)(ranges) for ranges in returns]).transpose(2, 0, 1, 3)
    times = np.broadcast_to(((frame.timestamp - frame.timestamp[0]) / 1e9)[:, None, None], seen.shape)
    packets = [packet for _, packet in pcap.PcapPacketSource(capture, sensor_info=[info])]
    layout = core.PacketFormat(info)
    imu = [
        [getattr(layout, f"imu_{kind}_{axis}")(packet.buf) * unit for kind, unit in (("la", 9.80665), ("av", np.pi / 180)) for axis in "xyz"]
        for packet in packets
        if isinstance(packet, core.ImuPacket)
    ]
    return {"points": points[seen].round(5).ravel().tolist(), "times": times[seen].round(7).tolist(), "imu": imu}


def velodyne(capture, table):
    import numpy as np
    import velodyne_decoder

    with open(table) as file:
        # Nebula's table for the VLS-128 states 7 mm, and Nebula does not read that.
        calibration = velodyne_decoder.Calibration.from_string(file.read().replace("resolution: 0.007", "resolution: 0.004"))
    scans = velodyne_decoder.read_pcap(capture, velodyne_decoder.Config(calibration=calibration, min_range=0.001, max_range=1000))
    return np.concatenate([points[:, :3] for _, points in scans]).astype(float).round(4).ravel().tolist()


def pcapng(source, target):
    import dpkt

    with open(source, "rb") as old, open(target, "wb") as new:
        dpkt.pcapng.Writer(new, snaplen=1 << 18).writepkts((float(time), frame) for time, frame in dpkt.pcap.Reader(old))


def novatel_messages(path):
    from novatel_edie import oem

    return [message for message in oem.FileParser(path) if isinstance(message, oem.Message)]


def novatel(path, name, *fields):
    """Fields go by their places in the log, since their names differ between generations."""
    logs = [list(message.to_dict().values()) for message in novatel_messages(path) if message.name == name]
    return [[log[int(field)] for field in fields] for log in logs]


def novatel_convert(form, *paths):
    """Writes each source to the target that follows it, as `binary`, `ascii` or `abbrev_ascii`."""
    for source, target in zip(paths[::2], paths[1::2]):
        with open(target, "wb") as file:
            file.writelines(getattr(message, f"to_{form}")().message for message in novatel_messages(source))


def sbf(path, name, *fields):
    from pysbf2 import ERR_IGNORE, SBFReader

    with open(path, "rb") as file:
        blocks = [parsed for _, parsed in SBFReader(file, quitonerror=ERR_IGNORE) if parsed]
    return [[getattr(block, field) for field in fields] for block in blocks if block.identity == name]


def write_sbf(target, blocks):
    from pysbf2 import SBFMessage

    with open(target, "wb") as file:
        for name, fields in json.loads(blocks):
            file.write(SBFMessage(name, **fields).serialize())


def ubx(path, name, *fields):
    from pyubx2 import ERR_IGNORE, UBXReader

    with open(path, "rb") as file:
        messages = [parsed for _, parsed in UBXReader(file, protfilter=2, quitonerror=ERR_IGNORE) if parsed]
    return [[getattr(message, field, None) for field in fields] for message in messages if message.identity == name]


json.dump(globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:]), sys.stdout)
