// The memory in which the kernels of ../assembly work.
import { dense } from "@fleetpose/geometry";
import { instantiateKernels, type Kernels } from "./kernels.generated.ts";

export interface Workspace {
  readonly kernels: Kernels;
  readonly system: Float64Array;
  readonly exchange: Float64Array;
}

const PAGE = 65_536;
/** As in ../assembly/rows.ts. */
const LARGEST_SIZE = 64;

let workspace: Workspace | undefined;

/** One for the thread. Its users leave nothing in it that they will need again. */
export function workspaceFor(size: number): Workspace {
  if (!workspace) {
    const kernels = instantiateKernels();
    kernels.memory.grow(Math.ceil(kernels.END.value / PAGE));
    const from = (address: number): Float64Array => new Float64Array(kernels.memory.buffer, address);
    workspace = { kernels, system: from(kernels.SYSTEM.value), exchange: from(kernels.EXCHANGE.value) };
  }
  if (size > LARGEST_SIZE) throw new RangeError(`A state has ${size} entries, and the most is ${LARGEST_SIZE}.`);
  return workspace;
}

export function takeResult({ exchange }: Workspace, length: number): Float64Array {
  const result = dense.transient(length);
  result.set(exchange.subarray(0, length));
  return result;
}
