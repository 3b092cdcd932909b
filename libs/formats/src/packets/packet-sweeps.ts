// Cuts a LiDAR's packets into sweeps, a turn each.
import { FleetposeError } from "@fleetpose/errors";
import { formatSeconds } from "@fleetpose/geodesy";
import { MAX_SWEEP_POINTS } from "@fleetpose/messages";
import { type Stream, type SweepReading, take } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import type { PacketDecoder } from "./decoder.ts";
import { clockOf, countingLosses, inOrder, type Packet, type PlacedPacket } from "./packet-order.ts";

export interface PacketSource {
  readonly label: string;
  read(findings: Findings): Iterable<Packet>;
  /** Enough of the last ones for a sweep. */
  tail(): Iterable<Packet>;
}

/** Seconds: a turn at 5 Hz, and a little more. */
const LONGEST_SWEEP = 0.22;
/** Packets of which one must fit. */
export const PACKETS_TO_TELL = 64;

function* placed(
  packets: Iterable<Packet>,
  decoder: PacketDecoder,
  label: string,
  findings: Findings,
): Generator<PlacedPacket> {
  for (const { arrival, data } of packets) {
    if (!decoder.fits(data)) {
      const name = `The packet of ${formatSeconds(arrival, 3)} s of ${label}`;
      findings.reject("bad-message", `${name} is none of its ${decoder.model}. It is left out.`);
      continue;
    }
    const place = decoder.placeOf(data);
    if (place) yield { arrival, data, time: place.time, turn: place.turn, period: place.period };
  }
}

function secondsInto(turn: readonly PlacedPacket[], { time }: PlacedPacket): number {
  return Number(time - turn[0].time) / 1e9;
}

function* turnsOf(packets: Iterable<PlacedPacket>, mostPackets: number): Generator<PlacedPacket[]> {
  const turn: PlacedPacket[] = [];
  for (const packet of packets) {
    const last = turn.at(-1);
    const isOver =
      last && (packet.turn < last.turn || packet.time < last.time || secondsInto(turn, packet) > LONGEST_SWEEP);
    if (isOver || turn.length === mostPackets) yield turn.splice(0);
    turn.push(packet);
  }
  if (turn.length > 0) yield turn;
}

function sweepOf(turn: readonly PlacedPacket[], decoder: PacketDecoder): SweepReading {
  const packets = turn.map((packet) => ({ data: packet.data, start: secondsInto(turn, packet) }));
  const { points, duration } = decoder.sweepOf(packets);
  return { time: turn[0].time, arrival: turn[turn.length - 1].arrival, duration, points, storedPoints: points.count };
}

/** `isTrusted`: the rig says that the sensor's clock has been set. `cure` completes the message for packets that do not fit. */
export function packetSweeps(
  source: PacketSource,
  decoder: PacketDecoder,
  isTrusted: boolean,
  cure: string,
): Stream<SweepReading> {
  const { label } = source;
  const sample = take(source.read(QUIET), PACKETS_TO_TELL);
  const [first] = placed(sample, decoder, label, QUIET);
  if (!first) {
    const fault = `${label}: its packets of ${sample[0]?.data.length} bytes are not those of this ${decoder.model}`;
    throw new FleetposeError("bad-record", `${fault}. ${cure}`);
  }
  const timeOf = clockOf(decoder, first, isTrusted);
  function* timed(packets: Iterable<Packet>, findings: Findings): Generator<PlacedPacket> {
    for (const packet of placed(packets, decoder, label, findings)) {
      const { arrival, data, turn, period } = packet;
      yield { arrival, data, time: timeOf(packet), turn, period };
    }
  }
  function* read(packets: Iterable<Packet>, findings: Findings): Generator<SweepReading> {
    const ordered = countingLosses(inOrder(timed(packets, findings), label, findings), label, findings);
    for (const turn of turnsOf(ordered, Math.floor(MAX_SWEEP_POINTS / decoder.mostPoints))) {
      const sweep = sweepOf(turn, decoder);
      if (sweep.points.count > 0) yield sweep;
      else findings.reject("empty-sweep", `${label} has sweeps with no returns. They are left out.`);
    }
  }
  return {
    label,
    read: (findings: Findings) => read(source.read(findings), findings),
    tail: () => read(source.tail(), QUIET),
  };
}
