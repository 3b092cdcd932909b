import { withFile } from "../io/input-file.ts";
import { type BagMessage, heldMessage, Tally, type Topic } from "./bag-index.ts";

const PACKETS_A_BLOCK = 256;

interface Gathered {
  readonly tally: Tally;
  readonly times: bigint[];
  /** Two numbers a packet: its place in the file, and its length. */
  readonly places: number[];
}

function load(path: string, topic: Topic, times: BigInt64Array, places: Float64Array): BagMessage[] {
  return withFile(path, (file) =>
    Array.from(times, (time, i) => heldMessage(topic, time, file.read(places[2 * i], places[2 * i + 1]))),
  );
}

/** Makes blocks of a topic's packets that lie far apart in a file, so that each is read by itself. */
export class LoosePackets {
  readonly #path: string;
  readonly #open = new Map<Topic, Gathered>();

  constructor(path: string) {
    this.#path = path;
  }

  add(topic: Topic, time: bigint, position: number, length: number): void {
    const gathered = this.#open.get(topic) ?? { tally: new Tally(), times: [], places: [] };
    this.#open.set(topic, gathered);
    gathered.tally.add(topic, time);
    gathered.places.push(position, length);
    if (gathered.times.push(time) === PACKETS_A_BLOCK) this.#closeBlock(topic, gathered);
  }

  close(): void {
    for (const [topic, gathered] of this.#open) this.#closeBlock(topic, gathered);
  }

  #closeBlock(topic: Topic, gathered: Gathered): void {
    const [times, places] = [BigInt64Array.from(gathered.times), Float64Array.from(gathered.places)];
    gathered.tally.close(() => load(this.#path, topic, times, places));
    this.#open.delete(topic);
  }
}
