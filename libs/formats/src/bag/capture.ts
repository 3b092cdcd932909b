// A capture of network packets as a bag. Each sensor's datagrams to one port are a topic, named as 192.168.1.201:2368.
import { FleetposeError } from "@fleetpose/errors";
import { FileWindow } from "../io/file-window.ts";
import type { Findings } from "../io/findings.ts";
import { withFile } from "../io/input-file.ts";
import { packetTypeOf } from "../packets/packet-types.ts";
import { type BagIndex, type BagMessage, heldMessage, noteCutOff, Tally, type Topic } from "./bag-index.ts";
import { FrameReader, type Place, timeOf } from "./capture-frames.ts";
import { type Datagram, isKnownLink, payloadAt, Reassembler, startOf, takePayload } from "./datagrams.ts";
import { LoosePackets } from "./loose-packets.ts";

/** A block ends after this much where no datagram is unfinished, and after four times as much in any case. */
const BLOCK_BYTES = 2 << 20;
/** Little enough to stay in the processor's cache. */
const SCAN_BYTES = 1 << 18;
const OTHER_TYPE = "udp";

/** Sorts datagrams into topics. All that are of no sensor share one. */
class Flows {
  readonly #index: BagIndex;
  readonly #path: string;
  readonly #topics = new Map<number, { readonly topic: Topic; readonly length: number }>();

  constructor(index: BagIndex, path: string) {
    this.#index = index;
    this.#path = path;
  }

  /** A flow's first datagram tells its type. Later ones of the same length are of it, even if they are damaged. */
  topicOf(datagram: Datagram): Topic {
    const { sender, port, length } = datagram;
    const key = sender * 0x10000 + port;
    const known = this.#topics.get(key);
    if (known?.length === length) return known.topic;
    const type = packetTypeOf(startOf(datagram), length);
    if (!type) return this.#index.topic("other", OTHER_TYPE, "udp");
    const topic = this.#index.topic(
      `${[24, 16, 8, 0].map((shift) => (sender >>> shift) & 255).join(".")}:${port}`,
      type,
      "udp",
    );
    topic.file ??= this.#path;
    if (!known) this.#topics.set(key, { topic, length });
    return topic;
  }
}

/** An IMU's packets are few and small, and are read several times. Where each lies is noted, so that the LiDAR's need not be. */
function isLoose({ type }: Topic, { fragments }: Datagram): boolean {
  return type === "udp/ouster-imu" && fragments.length === 1;
}

function loadBlock(path: string, from: Place, end: number, flows: Flows): BagMessage[] {
  return withFile(path, (file) => {
    const reader = new FrameReader(new FileWindow(file, Math.min(end - from.at, 4 * BLOCK_BYTES)), from);
    const reassembler = new Reassembler();
    const messages: BagMessage[] = [];
    for (let frame = reader.next(); frame; frame = reader.at < end ? reader.next() : null) {
      const datagram = reassembler.add(frame);
      if (!datagram) continue;
      const topic = flows.topicOf(datagram);
      if (!isLoose(topic, datagram)) messages.push(heldMessage(topic, timeOf(frame), takePayload(datagram)));
    }
    return messages;
  });
}

/** Adds a file's blocks to the index. */
export function scanCapture(path: string, index: BagIndex, findings: Findings): void {
  const flows = new Flows(index, path);
  const reassembler = new Reassembler();
  withFile(path, (file) => {
    const reader = new FrameReader(new FileWindow(file, Buffer.alloc(SCAN_BYTES)));
    const loose = new LoosePackets(path);
    let [from, tally] = [reader.place, new Tally()];
    const closeBlock = (): void => {
      const [start, end] = [from, reader.at];
      const sensors = [...tally.starts.keys()].filter(({ type }) => type !== OTHER_TYPE);
      // Loading is cheap, and a block that is kept costs the collector more, unless a second sensor will want it.
      tally.close(() => loadBlock(path, start, end, flows), sensors.length > 1);
      reassembler.giveUp();
      [from, tally] = [reader.place, new Tally()];
    };
    let unknownLink: number | null = null;
    for (let frame = reader.next(); frame; frame = reader.next()) {
      if (!isKnownLink(frame.from.linkType)) unknownLink = frame.from.linkType;
      const datagram = reassembler.add(frame);
      if (datagram) {
        const topic = flows.topicOf(datagram);
        if (isLoose(topic, datagram))
          loose.add(topic, timeOf(frame), frame.bytesAt + payloadAt(datagram), datagram.length);
        else tally.add(topic, timeOf(frame));
      }
      if (reader.at - from.at >= (reassembler.isIdle ? 1 : 4) * BLOCK_BYTES) closeBlock();
    }
    closeBlock();
    loose.close();
    if (reader.at < file.size) noteCutOff(path, reader.at, findings);
    if (unknownLink !== null && index.topics.length === 0) {
      const fault = `${path} holds frames of link type ${unknownLink}`;
      throw new FleetposeError("format-unknown", `${fault}. Capture on the sensor's Ethernet interface.`);
    }
  });
  if (reassembler.incomplete === 0) return;
  findings.note(
    "packets-lost",
    `${path} has only parts of ${reassembler.incomplete} of its datagrams, which are left out. Capture whole frames (tcpdump -s 0), and filter by host, since fragments have no port.`,
  );
}
