// What the main thread and a task thread tell each other. A task is one partition of one service.

export type Order =
  | {
      readonly kind: "start";
      readonly task: number;
      readonly service: string;
      readonly partition: number;
      readonly leaseEnd: BigInt64Array;
    }
  | { readonly kind: "stop"; readonly task: number; readonly graceMilliseconds: number }
  | { readonly kind: "report" };

export interface TaskStatus {
  readonly task: number;
  readonly ready: boolean;
  readonly offsets: Readonly<Record<string, number>> | null;
}

export type News =
  /** Of every task. It comes regularly, and so shows that the thread is at work. */
  | { readonly kind: "status"; readonly tasks: readonly TaskStatus[] }
  | { readonly kind: "stopped"; readonly last: TaskStatus }
  | { readonly kind: "report"; readonly report: unknown };
