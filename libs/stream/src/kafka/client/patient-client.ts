import { setTimeout as sleep } from "node:timers/promises";
import { FleetposeError } from "@fleetpose/errors";
import { brokerFailure, type Connection, KafkaClient } from "./client.ts";

const RETRY_MILLISECONDS = 250;

/** Runs requests that are safe to repeat, and outlasts a broker's restart by connecting anew. */
export class PatientClient {
  readonly #connection: Connection;
  readonly #patience: number;
  #client: KafkaClient;
  #hasWorked = false;
  #closed = false;

  /** A failing request is repeated for `patienceSeconds`. Until one has worked, a failure is taken for a wrong address. */
  constructor(connection: Connection, patienceSeconds: number) {
    this.#connection = connection;
    this.#patience = patienceSeconds * 1000;
    this.#client = new KafkaClient(connection);
  }

  async attempt<Result>(request: (client: KafkaClient) => Promise<Result>): Promise<Result> {
    const deadline = performance.now() + this.#patience;
    for (;;) {
      const client = this.#client;
      try {
        const result = await request(client);
        this.#hasWorked = true;
        return result;
      } catch (error) {
        if (error instanceof FleetposeError || this.#closed) throw brokerFailure(this.#connection, error);
        client.close();
        if (this.#client === client) this.#client = new KafkaClient(this.#connection);
        if (!this.#hasWorked || performance.now() > deadline) throw brokerFailure(this.#connection, error);
        await sleep(RETRY_MILLISECONDS);
      }
    }
  }

  close(): void {
    this.#closed = true;
    this.#client.close();
  }
}
