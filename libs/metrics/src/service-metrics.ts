import type { Backlog, Commit, ServiceObserver } from "@fleetpose/stream/kafka";
import { Counter, type CounterConfiguration, Gauge, Histogram, type Registry } from "prom-client";

const LATENCY_BUCKETS = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120, 600];

interface Instruments {
  readonly totals: Record<"records" | "outputs" | "processing" | "restores" | "restoring" | "losses", Counter>;
  readonly latency: Histogram;
  readonly deadLetters: Counter;
  readonly overflow: Counter;
  readonly lastLoss: Gauge;
  readonly lastDeadLetter: Gauge;
  readonly byPartition: Record<"lag" | "held" | "drives", Gauge>;
}

function createInstruments(registry: Registry): Instruments {
  const named = (name: string, help: string, labels: string[]): Omit<CounterConfiguration<string>, "collect"> => ({
    name: `fleetpose_${name}`,
    help,
    labelNames: ["service", ...labels],
    registers: [registry],
  });
  const counter = (name: string, help: string, ...labels: string[]): Counter => new Counter(named(name, help, labels));
  // Where two threads have the same series, it is the time of an event, or that of a partition which has just moved.
  const gauge = (name: string, help: string, ...labels: string[]): Gauge =>
    new Gauge({ ...named(name, help, labels), aggregator: "max" });
  const latency = named(
    "latency_seconds",
    "From the broker's taking a sensor record to the output that it set off.",
    [],
  );
  return {
    totals: {
      records: counter("records_total", "Input records whose work is committed."),
      outputs: counter("outputs_total", "Output records that are committed."),
      processing: counter("processing_seconds_total", "Time spent working on records."),
      restores: counter("restores_total", "Times that a partition was taken up."),
      restoring: counter("restore_seconds_total", "Time spent taking up partitions."),
      losses: counter("data_losses_total", "Times that retention removed records before they were read."),
    },
    latency: new Histogram({ ...latency, buckets: LATENCY_BUCKETS }),
    deadLetters: counter("dead_letters_total", "Records that were set aside.", "reason"),
    overflow: counter("unlisted_records_total", "Outputs of vehicles that have no series, since there are too many."),
    // A counter shows no increase for what came before its first scrape, and a loss is mostly found at the start.
    lastLoss: gauge("last_data_loss_timestamp_seconds", "When records were last found to be removed.", "topic"),
    lastDeadLetter: gauge("last_dead_letter_timestamp_seconds", "When a record was last set aside.", "reason"),
    byPartition: {
      lag: gauge("consumer_lag_records", "Records of the partition's inputs that are not yet processed.", "partition"),
      held: gauge("held_bytes", "Memory of records that were read and wait for their turn.", "partition"),
      drives: gauge("running_drives", "Drives that have not ended.", "partition"),
    },
  };
}

/** The work of services, whatever their records mean. */
export class ServiceMetrics {
  readonly #instruments: Instruments;
  readonly #now: () => number;

  constructor(registry: Registry, now: () => number) {
    this.#instruments = createInstruments(registry);
    this.#now = now;
  }

  observerOf(service: string): Required<ServiceObserver> {
    const { totals, lastLoss, byPartition } = this.#instruments;
    for (const total of Object.values(totals)) total.inc({ service }, 0);
    return {
      restored: (_, { seconds }) => {
        totals.restores.inc({ service });
        totals.restoring.inc({ service }, seconds);
      },
      committed: (_, commit) => this.#noteCommit(service, commit),
      backlog: (partition, backlog) => this.#noteBacklog(service, partition, backlog),
      dataLost: (_, topic) => {
        totals.losses.inc({ service });
        lastLoss.set({ service, topic }, this.#now() / 1000);
      },
      released: (partition) => {
        for (const gauge of Object.values(byPartition)) gauge.remove({ service, partition });
      },
    };
  }

  noteOverflow(service: string): void {
    this.#instruments.overflow.inc({ service });
  }

  #noteCommit(service: string, commit: Commit): void {
    const { totals, latency, deadLetters, lastDeadLetter } = this.#instruments;
    const now = this.#now();
    totals.records.inc({ service }, commit.records);
    totals.outputs.inc({ service }, commit.stored?.records ?? commit.outputs.length);
    totals.processing.inc({ service }, commit.cpuSeconds);
    for (const { received } of commit.stored ? [commit.stored] : commit.outputs) {
      // The time comes from a header that any producer may have written, and from the broker's clock.
      if (Number.isFinite(received)) latency.observe({ service }, Math.max(now - received, 0) / 1000);
    }
    for (const { reason } of commit.deadLetters) {
      deadLetters.inc({ service, reason });
      lastDeadLetter.set({ service, reason }, now / 1000);
    }
  }

  #noteBacklog(service: string, partition: number, { pending, heldBytes, drives }: Backlog): void {
    const gauges = this.#instruments.byPartition;
    const lag = Object.values(pending).reduce((sum, records) => sum + records, 0);
    // A broker that is throttling us does not say where a topic ends.
    if (Number.isFinite(lag)) gauges.lag.set({ service, partition }, lag);
    gauges.held.set({ service, partition }, heldBytes);
    gauges.drives.set({ service, partition }, drives);
  }
}
