import { FleetposeError } from "@fleetpose/errors";
import type { MapVersion } from "@fleetpose/formats/map";
import type { Message, Notice, Rig } from "@fleetpose/messages";
import { decodeSnapshot, encodeSnapshot, type Processor, type Stage } from "@fleetpose/stream";
import { createMatcherState, MapMatcher, type MatcherState } from "./map-matcher.ts";

const SNAPSHOT = { stage: "map-matching", version: 1 };
/** Sets a snapshot apart from plain odometry's, which a drive with no map keeps. */
const MARK = 0;

/** A version of a map, by its number or id. Versions never change, so a processor that reads one stays deterministic. */
export type MapSource = (version: string) => MapVersion;

interface Saved {
  readonly odometry: Uint8Array;
  readonly matcher: MatcherState | null;
  readonly notices: Notice[];
}

class InMapProcessor implements Processor {
  readonly #odometry: Processor;
  readonly #maps: MapSource;
  #matcher: MapMatcher | null = null;
  /** For the next step. */
  #notices: Notice[] = [];

  constructor(odometry: Processor, maps: MapSource) {
    this.#odometry = odometry;
    this.#maps = maps;
  }

  get finished(): boolean {
    return this.#odometry.finished;
  }

  process(message: Message): Message[] {
    if (message.type === "Rig") this.#start(message.value);
    if (message.type === "Frame") this.#matcher?.state.sweeps.push(message.value.sweep);
    const outputs = this.#odometry.process(message);
    if (!this.#matcher && this.#notices.length === 0) return outputs;
    return outputs.map((output): Message => {
      if (output.type === "OdometryStep") {
        const step = this.#matcher?.match(output.value) ?? output.value;
        return { type: "OdometryStep", value: { ...step, notices: [...step.notices, ...this.#notices.splice(0)] } };
      }
      if (output.type !== "DriveSummary") return output;
      const notices = [...output.value.notices, ...this.#notices.splice(0), ...(this.#matcher?.close() ?? [])];
      this.#matcher = null;
      return { type: "DriveSummary", value: { ...output.value, notices } };
    });
  }

  snapshot(): Uint8Array {
    const odometry = this.#odometry.snapshot();
    if (!this.#matcher && this.#notices.length === 0) return odometry;
    const saved: Saved = { odometry, matcher: this.#matcher?.state ?? null, notices: this.#notices };
    return Buffer.concat([Uint8Array.of(MARK), encodeSnapshot(SNAPSHOT, saved)]);
  }

  restore(snapshot: Uint8Array): void {
    const { odometry, matcher, notices }: Saved =
      snapshot[0] === MARK
        ? decodeSnapshot(SNAPSHOT, snapshot.subarray(1))
        : { odometry: snapshot, matcher: null, notices: [] };
    this.#odometry.restore(odometry);
    this.#matcher = matcher && new MapMatcher(this.#maps(matcher.version), matcher);
    this.#notices = notices;
  }

  #start(rig: Rig): void {
    const version = rig.map;
    if (!version) return;
    try {
      const map = this.#maps(version);
      checkUsable(rig, map);
      this.#matcher = new MapMatcher(map, createMatcherState(rig, map.id));
    } catch (error) {
      if (!(error instanceof FleetposeError)) throw error;
      this.#notices.push({
        code: "map-unusable",
        sensor: null,
        time: null,
        text: `The map is not used. ${error.message}`,
      });
    }
  }
}

/** Throws if a vehicle with this rig cannot be localized in this map. */
export function checkUsable({ lidar, gnss }: Rig, { origin }: MapVersion): void {
  if (lidar.length === 0)
    throw new FleetposeError(
      "usage",
      "Only a LiDAR can be matched with a map, and the drive has none. Leave the map out.",
    );
  if (!origin && gnss.length > 0) {
    const fault = "The map is not tied to the Earth, so its poses and the drive's fixes have no frame in common";
    throw new FleetposeError("usage", `${fault}. Leave GNSS out, or merge a drive that has fixes into the map.`);
  }
}

/** Odometry whose steps also carry their pose in the map that the drive's rig names, if it names one. */
export function inMaps(odometry: Stage, maps: MapSource): Stage {
  return { name: odometry.name, create: () => new InMapProcessor(odometry.create(), maps) };
}
