interface Counts {
  readonly byVehicle: Map<string, number>;
  total: number;
}

function noCounts(): Counts {
  return { byVehicle: new Map(), total: 0 };
}

/** Who sent a partition's latest records through this gateway. They are the ones that wait, if any do. */
export class BacklogShares {
  readonly #generationRecords: number;
  #newer = noCounts();
  #older = noCounts();
  #most = 0;

  /** It remembers between half of `records` and all of them. */
  constructor(records: number) {
    this.#generationRecords = records / 2;
  }

  /** How many fewer of them a vehicle sent than the one that sent most. */
  shortfallOf(vehicle: string): number {
    return this.#most - this.#countOf(vehicle);
  }

  add(vehicle: string, records: number): void {
    if (this.#newer.total >= this.#generationRecords) {
      [this.#older, this.#newer] = [this.#newer, noCounts()];
      this.#most = [...this.#older.byVehicle.values()].reduce((a, b) => Math.max(a, b), 0);
    }
    this.#newer.byVehicle.set(vehicle, (this.#newer.byVehicle.get(vehicle) ?? 0) + records);
    this.#newer.total += records;
    this.#most = Math.max(this.#most, this.#countOf(vehicle));
  }

  #countOf(vehicle: string): number {
    return (this.#newer.byVehicle.get(vehicle) ?? 0) + (this.#older.byVehicle.get(vehicle) ?? 0);
  }
}
