// Finds where one plan lies on another by trying every shift and turn in a window. Lengths are in voxels.
import { DEGREE } from "@fleetpose/geometry";
import { PLAN_CELL, PLAN_RANGE, PLAN_SIDE } from "./plan.ts";

/** What a point earns on an upright cell, beside one, and across a corner from one. */
const REWARDS = [8, 6, 3];
const TURN_STEP = 1.2 * DEGREE;
const MOST_POINTS = 250;
/** Placements nearer to each other than this are one. */
const DISTINCT = 2;

/** Takes a plan's coordinates to another's: a turn, then a shift. */
export interface Placement {
  readonly x: number;
  readonly y: number;
  readonly angle: number;
}

/** For each cell, what a point earns there. */
export type RewardGrid = Uint8Array;

function cellIndex(coordinate: number): number {
  return Math.floor((coordinate + PLAN_RANGE) / PLAN_CELL);
}

/** The plan must keep a cell away from the grid's border. */
export function rewardGridOf(plan: Float32Array): RewardGrid {
  const grid = new Uint8Array(PLAN_SIDE * PLAN_SIDE);
  for (let i = 0; i < plan.length; i += 2) {
    const centre = cellIndex(plan[i + 1]) * PLAN_SIDE + cellIndex(plan[i]);
    for (let row = -1; row <= 1; row++) {
      for (let column = -1; column <= 1; column++) {
        const cell = centre + row * PLAN_SIDE + column;
        grid[cell] = Math.max(grid[cell], REWARDS[row * row + column * column]);
      }
    }
  }
  return grid;
}

/** The cells of every `stride`th point, but for those within `margin` cells of the border. */
function cellsAt(plan: Float32Array, { x, y, angle }: Placement, stride: number, margin: number): number[] {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const cells: number[] = [];
  for (let i = 0; i < plan.length; i += 2 * stride) {
    const column = cellIndex(cos * plan[i] - sin * plan[i + 1] + x);
    const row = cellIndex(sin * plan[i] + cos * plan[i + 1] + y);
    if (Math.min(column, row) >= margin && Math.max(column, row) < PLAN_SIDE - margin)
      cells.push(row * PLAN_SIDE + column);
  }
  return cells;
}

/** The share of a plan's points that lie on or beside something upright. */
export function agreementAt(plan: Float32Array, grid: RewardGrid, placement: Placement): number {
  return (
    cellsAt(plan, placement, 1, 0).filter((cell) => grid[cell] >= REWARDS[1]).length / Math.max(plan.length / 2, 1)
  );
}

/** The reward of each shift of up to `reach` cells, row after row. */
function rewardShifts(cells: readonly number[], grid: RewardGrid, reach: number): Uint16Array {
  const width = 2 * reach + 1;
  const totals = new Uint16Array(width * width);
  for (const cell of cells) {
    for (let row = 0, at = 0; row < width; row++) {
      const from = cell + (row - reach) * PLAN_SIDE - reach;
      for (let column = 0; column < width; column++) totals[at++] += grid[from + column];
    }
  }
  return totals;
}

/** The best placement within `radius` and `turn` of a guess, and the best that is distinct from it, if there is room for one. */
export function searchPlan(
  plan: Float32Array,
  grid: RewardGrid,
  guess: Placement,
  radius: number,
  turn: number,
): Placement[] {
  const reach = Math.ceil(radius / PLAN_CELL);
  const width = 2 * reach + 1;
  const stride = Math.ceil(plan.length / 2 / MOST_POINTS);
  const best = new Uint16Array(width * width);
  const angles = new Float64Array(width * width).fill(guess.angle);
  for (let step = -Math.round(turn / TURN_STEP); step <= Math.round(turn / TURN_STEP); step++) {
    const angle = guess.angle + step * TURN_STEP;
    const totals = rewardShifts(cellsAt(plan, { ...guess, angle }, stride, reach), grid, reach);
    for (let shift = 0; shift < totals.length; shift++) {
      if (totals[shift] <= best[shift]) continue;
      best[shift] = totals[shift];
      angles[shift] = angle;
    }
  }
  const ranked = Array.from(best.keys())
    .sort((a, b) => best[b] - best[a])
    .map((shift) => ({
      x: guess.x + ((shift % width) - reach) * PLAN_CELL,
      y: guess.y + (Math.floor(shift / width) - reach) * PLAN_CELL,
      angle: angles[shift],
    }));
  const rival = ranked.find(({ x, y }) => Math.hypot(x - ranked[0].x, y - ranked[0].y) > DISTINCT);
  return rival ? [ranked[0], rival] : [ranked[0]];
}
