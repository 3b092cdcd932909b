const PAGE = 1 << 16;
/** Blocks start on a cache line, and have this much spare room after them, since kernels read and write whole vectors. */
const LINE = 64;

interface Module {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  /** The first byte after the module's own data. */
  readonly HEAP: { readonly value: number };
}

type TypedArray = Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

interface ArrayType<T extends TypedArray> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Hands out blocks of an instance's memory one after another, and takes them back all at once. Blocks are not zeroed. */
export class Arena<Kernels extends Module> {
  readonly kernels: Kernels;
  #buffer: ArrayBuffer;
  #kept: number;
  #used: number;

  constructor(kernels: Kernels) {
    this.kernels = kernels;
    this.#buffer = kernels.memory.buffer;
    this.#kept = kernels.HEAP.value;
    this.#used = this.#kept;
  }

  /** The size of the memory, which never shrinks. */
  get bytes(): number {
    return this.#buffer.byteLength;
  }

  /** Takes back the blocks since `keep`. */
  clear(): this {
    this.#used = this.#kept;
    return this;
  }

  /** Makes the blocks so far outlast `clear`. */
  keep(): void {
    this.#kept = this.#used;
  }

  /** Takes back every block. The next one starts where the first did, and its bytes are as they were. */
  restart(): void {
    this.#kept = this.kernels.HEAP.value;
    this.clear();
  }

  /** The address of a new block. */
  reserve(bytes: number): number {
    const at = LINE * Math.ceil(this.#used / LINE);
    this.#used = at + bytes + LINE;
    if (this.#used > this.bytes) {
      this.kernels.memory.grow(Math.ceil((this.#used - this.bytes) / PAGE));
      this.#buffer = this.kernels.memory.buffer;
    }
    return at;
  }

  /** The address of a new block that holds `values` as the given type. */
  put<T extends TypedArray>(Type: ArrayType<T>, values: ArrayLike<number>): number {
    const at = this.reserve(values.length * Type.BYTES_PER_ELEMENT);
    this.view(Type, at, values.length).set(values);
    return at;
  }

  /** It lasts until the next block is made. */
  view<T extends TypedArray>(Type: ArrayType<T>, at: number, length: number): T {
    return new Type(this.#buffer, at, length);
  }

  copy<T extends TypedArray>(Type: ArrayType<T>, at: number, length: number): T {
    return this.view(Type, at, length).slice() as T;
  }
}

/** For kernels that keep nothing between calls: gives the thread's one arena, cleared. It is made on first use. */
export function sharedArena<Kernels extends Module>(instantiate: () => Kernels): () => Arena<Kernels> {
  let arena: Arena<Kernels> | undefined;
  return () => {
    arena ??= new Arena(instantiate());
    return arena.clear();
  };
}
