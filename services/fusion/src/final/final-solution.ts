import type { Scratch } from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Notice, Rig, SensorFault } from "@fleetpose/messages";
import { type Finding, findingsOf } from "../checks/fault.ts";
import { screen } from "../checks/screen.ts";
import type { Frame } from "../frame.ts";
import type { SmoothedPose } from "../frame-pose.ts";
import { LINK_VERSION } from "../link.ts";
import { needsEveryFrame, stateModelOf } from "../sensors/index.ts";
import type { StateModel } from "../state-model.ts";
import { type LoopClosure, thinClosures } from "./closures.ts";
import { type ControlOutcome, ControlPoints, type ControlSighting, clearFrameNoise } from "./control.ts";
import { DriveSolver } from "./drive-solver.ts";
import { DriveStates } from "./drive-states.ts";
import type { Drive } from "./forward-pass.ts";
import { type InertialPose, inertialPosesOf } from "./inertial-poses.ts";
import { Judge } from "./judge.ts";
import { LinkStore } from "./link-store.ts";
import { framesOf, LiveTrack } from "./live-track.ts";
import { posesOf } from "./poses.ts";
import { relocalize } from "./relocalize.ts";
import { areSweepsUseless, turnedSweeps, withTurnedSweep } from "./sweep-faults.ts";
import { smoothBackward } from "./version-1/smooth-backward.ts";

/**
 * A drive's trajectory with hindsight, from the links that its poses carry. It takes time in proportion to the drive, and keeps
 * all but the states in scratch spaces. Its long computations yield now and then.
 */
export class FinalSolution {
  readonly #openScratch: () => Scratch;
  readonly #links: LinkStore;
  /** The links without the faults, if the live solution was run again. */
  #relocalized: LinkStore | null = null;
  #faults: readonly SensorFault[] = [];
  #solved: { readonly drive: Drive; readonly solver: DriveSolver } | null = null;

  constructor(openScratch: () => Scratch) {
    this.#openScratch = openScratch;
    this.#links = new LinkStore(openScratch());
  }

  /** Those of each pose in turn, and then those of fusion's summary. */
  add(links: readonly Uint8Array[]): void {
    for (const link of links) this.#links.add(link);
  }

  *solve(rig: Rig): Generator<void, void, void> {
    const model = stateModelOf(rig);
    const live = yield* this.#readFirstGuess(rig, model);
    if (live.length === 0) return;
    const { basis } = live;
    const world = basis.origin && new WorldFrame(basis.origin);
    const states = new DriveStates(model, live, needsEveryFrame(rig));
    const judge = new Judge(model, live, rig.lidar.length > 0);
    const drive = { rig, model, basis, world, live, states, judge, trusted: new Set<string>() };
    const solver = new DriveSolver(drive, () => this.#frames(rig), this.#openScratch);
    yield* solver.solve();
    this.#solved = { drive, solver };
  }

  /** Whether the states hold all that places the drive and its sweeps, so that more factors can be added to them. */
  get isOneSolution(): boolean {
    return this.#solved?.drive.live.firstIndex === 0;
  }

  /** Solves again with loop closures as factors. It does nothing and gives false with links of version 1, or turned sweeps. */
  *closeLoops(closures: readonly LoopClosure[]): Generator<void, boolean, void> {
    if (!this.#solved || !this.#takesSweepFactors) return false;
    yield* this.#solved.solver.closeLoops(thinClosures(closures));
    return true;
  }

  /** Solves again with surveyed points as factors, beside the closures. Null where `closeLoops` gives false. */
  *constrain(
    closures: readonly LoopClosure[],
    sightings: readonly ControlSighting[],
  ): Generator<void, ControlOutcome[] | null, void> {
    if (!this.#solved || !this.#takesSweepFactors) return null;
    const { drive, solver } = this.#solved;
    const control = new ControlPoints(sightings, drive.states, drive.live.timeAt(0));
    if (drive.rig.imu) drive.judge.discount = (observation): number => control.discount(observation);
    yield* solver.closeLoops(thinClosures(closures), control);
    // The cloud is to lie as the points were fitted.
    for (let position = 0; position < drive.states.length; position++)
      clearFrameNoise(drive.model, drive.states.at(position).values);
    return control.outcomes();
  }

  /** A pose for each of the IMU's samples, oldest first. None unless the whole drive is tied to the Earth, heading and all. */
  *inertialPoses(): Generator<InertialPose> {
    const drive = this.#solved?.drive;
    if (drive && this.isOneSolution && drive.basis.alignment === "aligned")
      yield* inertialPosesOf(drive, this.#frames(drive.rig));
  }

  /** Each frame once, in no set order. */
  *poses(): Generator<SmoothedPose> {
    const turned = turnedSweeps(this.#faults);
    let seam: SmoothedPose | null = null;
    for (const pose of this.#solved ? posesOf(this.#solved.drive, this.#frames(this.#solved.drive.rig)) : []) {
      seam ??= pose;
      yield this.#solved && turned.length > 0 ? withTurnedSweep(this.#solved.drive, turned, pose) : pose;
    }
    yield* smoothBackward(this.#links.links(1, "newest-first"), seam);
  }

  /**
   * What the rig has wrong, in place of what the live solution said of that. `driftOf` gives a sensor's mean drift over the
   * drive. Null if the links hold no measurements.
   */
  advice(driftOf: (sensor: string) => number | undefined): Notice[] | null {
    return this.#solved?.solver.advice(driftOf).map((advice) => ({ ...advice, time: null })) ?? null;
  }

  /** The rotation vector, in the body frame, that the first LiDAR's mounting in the rig lacks. */
  lidarTurn(): Vec3 {
    return vec3.at(this.#solved?.solver.blockAtMidDrive("lidarMount") ?? vec3.ZERO, 0);
  }

  /** The lever arm of an antenna, as the solution has it. */
  leverArm(rig: Rig, antenna: number): Vec3 {
    const error = antenna === 0 ? this.#solved?.solver.blockAtMidDrive("leverArm") : undefined;
    return vec3.add(rig.gnss[antenna].leverArm, error ? vec3.at(error, 0) : vec3.ZERO);
  }

  /** What the cross-checks have found, in the order of time. */
  faults(): Finding[] {
    const live = this.#solved?.drive.live;
    return live ? findingsOf(this.#faults, live.timeAt(0), live.timeAt(live.length - 1)) : [];
  }

  /** Whether most of the sweeps are mirrored, or do not show the vehicle's motion, so that they make no map. */
  get hasUselessSweeps(): boolean {
    return this.#solved !== null && areSweepsUseless(this.#solved.drive, this.#faults);
  }

  get #takesSweepFactors(): boolean {
    return this.isOneSolution && turnedSweeps(this.#faults).length === 0;
  }

  *#readFirstGuess(rig: Rig, model: StateModel): Generator<void, LiveTrack, void> {
    const given = (): Iterable<Uint8Array> => this.#links.links(LINK_VERSION, "oldest-first");
    const live = new LiveTrack(model);
    yield* live.read(given());
    this.#faults = [...live.faults.values()];
    this.#relocalized = null;
    // A drive that the first release began has its start in no link of this version.
    if (this.#faults.length === 0 || live.firstIndex > 0) return live;
    const links = new LinkStore(this.#openScratch());
    for (const link of relocalize(rig, given(), this.#faults)) yield links.add(link);
    this.#relocalized = links;
    const again = new LiveTrack(model);
    yield* again.read(links.links(LINK_VERSION, "oldest-first"));
    return again;
  }

  *#frames(rig: Rig): Generator<Frame> {
    const [links, faults] = this.#relocalized ? [this.#relocalized, []] : [this.#links, this.#faults];
    const around = { rig, before: {} };
    for (const { frame } of framesOf(links.links(LINK_VERSION, "oldest-first"))) yield screen(frame, faults, around);
  }
}
