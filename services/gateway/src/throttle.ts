import { Refusal } from "@fleetpose/access";
import { BacklogShares } from "./backlog-shares.ts";
import type { GatewayBroker } from "./broker.ts";
import { RateLimit } from "./rate-limit.ts";

export interface GatewayLimits {
  /** Of each vehicle. */
  readonly requestsPerSecond: number;
  readonly bytesPerSecond: number;
  /** Records waiting for sync in a partition, above which the vehicles that send most are asked to wait. */
  readonly backlog: number;
}

/** Of the bodies that are being read or sent on: in all, and of one vehicle, so that a slow one cannot take all. */
const MOST_BYTES_IN_FLIGHT = 256 << 20;
const MOST_BYTES_OF_A_VEHICLE = 64 << 20;
const BACKLOG_RETRY_SECONDS = 5;

/** Decides from a request's headers whether there is room for it. Each method throws a 429 if there is not. */
export class Throttle {
  readonly #limits: GatewayLimits;
  readonly #broker: GatewayBroker;
  /** By partition. */
  readonly #shares = new Map<number, BacklogShares>();
  readonly #requests: RateLimit;
  readonly #bytes: RateLimit;
  readonly #inFlight = new Map<string, number>();
  #totalInFlight = 0;

  constructor(limits: GatewayLimits, broker: GatewayBroker) {
    this.#broker = broker;
    this.#limits = limits;
    this.#requests = new RateLimit(limits.requestsPerSecond);
    this.#bytes = new RateLimit(limits.bytesPerSecond);
  }

  admitRequest(vehicle: string): void {
    const now = performance.now() / 1000;
    const wait = this.#requests.wait(vehicle, now);
    const text = `A vehicle may make ${this.#limits.requestsPerSecond} requests a second. Send larger batches.`;
    if (wait > 0) throw new Refusal(429, "rate-limited", text, wait);
    this.#requests.charge(vehicle, 1, now);
  }

  /** Reserves memory for a body, and returns the function that frees it. */
  admitBody(vehicle: string, bytes: number): () => void {
    const wait = this.#bytes.wait(vehicle, performance.now() / 1000);
    const text = `A vehicle may send ${this.#limits.bytesPerSecond} bytes a second.`;
    if (wait > 0) throw new Refusal(429, "rate-limited", text, wait);
    // The vehicle that causes a backlog waits at the limit. Another may still send as much as that one has.
    const extra = Math.min(this.#sharesOf(vehicle).shortfallOf(vehicle), this.#limits.backlog);
    if (this.#broker.backlogOf(vehicle) > this.#limits.backlog + extra) {
      throw new Refusal(429, "backpressure", "The pipeline is behind. Keep the records.", BACKLOG_RETRY_SECONDS);
    }
    const own = this.#inFlight.get(vehicle) ?? 0;
    if (this.#totalInFlight + bytes > MOST_BYTES_IN_FLIGHT || own + bytes > MOST_BYTES_OF_A_VEHICLE) {
      throw new Refusal(429, "backpressure", "Too much is on its way to the broker. Keep the records.", 1);
    }
    this.#hold(vehicle, bytes);
    return () => this.#hold(vehicle, -bytes);
  }

  chargeBody(vehicle: string, bytes: number): void {
    this.#bytes.charge(vehicle, bytes, performance.now() / 1000);
  }

  chargeRecords(vehicle: string, records: number): void {
    if (records > 0) this.#sharesOf(vehicle).add(vehicle, records);
  }

  #sharesOf(vehicle: string): BacklogShares {
    const partition = this.#broker.partitionOf(vehicle);
    const shares = this.#shares.get(partition) ?? new BacklogShares(this.#limits.backlog);
    this.#shares.set(partition, shares);
    return shares;
  }

  #hold(vehicle: string, bytes: number): void {
    const own = (this.#inFlight.get(vehicle) ?? 0) + bytes;
    this.#totalInFlight += bytes;
    if (own > 0) this.#inFlight.set(vehicle, own);
    else this.#inFlight.delete(vehicle);
  }
}
