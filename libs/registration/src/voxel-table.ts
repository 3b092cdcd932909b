import { Arena } from "@fleetpose/arena";
import type { Pose, Vec3 } from "@fleetpose/geometry";
import { instantiateKernels } from "./kernels.generated.ts";
import { putPoses, type Workspace } from "./workspace.ts";

/** Places in a cell's floats, as assembly/cell.ts lays them out and explains them. */
export const CELL = { sum: 0, count: 3, squares: 4, products: 8, mean: 12, axis: 16, shape: 19, floats: 20 } as const;
export const Shape = { none: 0, ground: 1, surface: 2, edge: 3 } as const;

const CELL_BYTES = 4 * CELL.floats;
const INITIAL_CELLS = 1 << 12;
/** With their keys and table they take 26 MB. A street seen by 64 beams fills about an eighth of them. */
export const MAX_CELLS: number = 1 << 18;

export interface Grid {
  /** Metres. */
  readonly voxelSize: number;
  /** The grid's corners are this share of a voxel off the origin. */
  readonly shift: number;
  /** A full cell takes no more points: the map then stays where it was first seen, and a standing vehicle does not creep. */
  readonly fullAt: number;
}

/** The cells in use, as plain data. */
export interface Cells {
  readonly keys: Int32Array;
  readonly cells: Float32Array;
}

/**
 * A hash of the voxels of one or two grids. It lives in a WebAssembly instance of its own, so that the kernels reach it
 * with no copy, and the garbage collector frees it with this object.
 */
export class VoxelTable {
  readonly #grids: readonly Grid[];
  readonly #workspace: Workspace = new Arena(instantiateKernels());
  #cellsAt = 0;
  #keysAt = 0;
  #capacity = 0;
  #count = 0;

  constructor(grids: readonly Grid[], contents?: Cells) {
    this.#grids = grids;
    this.#store(contents?.keys ?? new Int32Array(0), 0);
    if (contents) this.contents.cells.set(contents.cells);
  }

  get count(): number {
    return this.#count;
  }

  /** All that the table and its kernels have ever needed at once. */
  get bytes(): number {
    return this.#workspace.bytes;
  }

  /** Views that last until the table is next used. */
  get contents(): Cells {
    return {
      keys: this.#workspace.view(Int32Array, this.#keysAt, this.#count),
      cells: this.#workspace.view(Float32Array, this.#cellsAt, this.#count * CELL.floats),
    };
  }

  /** Lays the memory out for these keys and `spare` more. The cells come first, so they stay where they are. */
  #store(keys: Int32Array, spare: number): void {
    const workspace = this.#workspace;
    this.#count = keys.length;
    this.#capacity = Math.min(1 << (32 - Math.clz32(Math.max(keys.length + spare, INITIAL_CELLS) - 1)), MAX_CELLS);
    workspace.restart();
    this.#cellsAt = workspace.reserve(CELL_BYTES * this.#capacity);
    this.#keysAt = workspace.reserve(4 * this.#capacity);
    const slotsAt = workspace.reserve(16 * this.#capacity);
    workspace.keep();
    this.contents.keys.set(keys);
    workspace.kernels.useStorage(this.#cellsAt, this.#keysAt, slotsAt, this.#capacity, this.#count);
  }

  /** The table's workspace, cleared, with its kernels told where the body is. */
  workspaceAt([x, y, z]: Vec3): Workspace {
    const { kernels } = this.#workspace;
    for (const [grid, { voxelSize, shift }] of this.#grids.entries()) {
      kernels.placeGrid(grid, voxelSize, x / voxelSize + shift, y / voxelSize + shift, z / voxelSize + shift);
    }
    return this.#workspace.clear();
  }

  /** Adds points, given in the body frame, as far as there is room. `stamp` marks the cells that they touch. */
  insert(grid: number, positions: Float32Array, mapFromBody: Pose, stamp: number): void {
    const points = positions.length / 3;
    if (this.#capacity < Math.min(this.#count + points, MAX_CELLS)) this.#store(this.contents.keys.slice(), points);
    const workspace = this.workspaceAt(mapFromBody.translation);
    const given = workspace.put(Float32Array, positions);
    const rotation = putPoses(workspace, [mapFromBody]);
    const { fullAt } = this.#grids[grid];
    this.#count = workspace.kernels.insertPoints(grid, given, points, rotation, fullAt, stamp, this.#count);
  }

  /** Drops the cells that are further than `radius` metres from `centre`, or were last seen before `oldestStamp`. */
  prune(centre: Vec3, radius: number, oldestStamp: number): void {
    this.#count = this.workspaceAt(centre).kernels.prune(radius, oldestStamp, this.#count);
  }

  clear(): void {
    this.#store(new Int32Array(0), 0);
  }

  /** Fits every cell's shape. Matching does that only for the cells that it meets. */
  fitAll(): void {
    for (let cell = 0; cell < this.#count; cell++) this.#workspace.kernels.fitCell(this.#cellsAt + cell * CELL_BYTES);
  }
}
