// A member's requests to its group's coordinator, in the consumer protocol, so that Kafka's own tools can show the group.
import kafkajs, { type Broker, type GroupMember, type GroupMemberAssignment, type TopicOffsets } from "kafkajs";
import type { KafkaClient } from "../client/client.ts";
import { assignPartitions } from "./assigner.ts";

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

const PROTOCOL = "fleetpose-copartitioned-1";
const REBALANCE_TIMEOUT_MILLISECONDS = 60_000;

/** The requests that kafkajs has and does not declare. */
export interface Coordinator extends Broker {
  joinGroup(request: object): Promise<{ generationId: number; memberId: string; members: GroupMember[] }>;
  syncGroup(request: object): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Identity): Promise<unknown>;
  leaveGroup(request: Identity): Promise<unknown>;
}

export interface Identity {
  readonly groupId: string;
  /** Empty before the first join. */
  memberId: string;
  groupGenerationId: number;
}

export interface Subscription {
  readonly topics: readonly string[];
  readonly partitions: number;
  readonly sessionMilliseconds: number;
}

/** By partition, then by topic: the offset to read next. */
export type Offsets = ReadonlyMap<number, Readonly<Record<string, number>>>;

export async function coordinatorOf(client: KafkaClient, groupId: string): Promise<Coordinator> {
  const cluster = await client.cluster();
  await cluster.refreshMetadataIfNecessary();
  return (await cluster.findGroupCoordinator({ groupId })) as Coordinator;
}

function assignAll(members: readonly GroupMember[], { topics, partitions }: Subscription): GroupMemberAssignment[] {
  const owned = members.map(({ memberId, memberMetadata }): [string, number[]] => [
    memberId,
    JSON.parse(String(MemberMetadata.decode(memberMetadata)?.userData)),
  ]);
  return [...assignPartitions(new Map(owned), partitions)].map(([memberId, share]) => {
    const assignment = Object.fromEntries(topics.map((topic) => [topic, share]));
    return {
      memberId,
      memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData: Buffer.alloc(0) }),
    };
  });
}

/** One round of assignment. Updates the identity, and gives this member's partitions. */
export async function joinGroup(
  coordinator: Coordinator,
  identity: Identity,
  subscription: Subscription,
  owned: readonly number[],
): Promise<number[]> {
  const userData = Buffer.from(JSON.stringify(owned));
  const metadata = MemberMetadata.encode({ version: 0, topics: [...subscription.topics], userData });
  const { generationId, memberId, members } = await coordinator.joinGroup({
    ...identity,
    sessionTimeout: subscription.sessionMilliseconds,
    rebalanceTimeout: REBALANCE_TIMEOUT_MILLISECONDS,
    groupProtocols: [{ name: PROTOCOL, metadata }],
  });
  identity.memberId = memberId;
  identity.groupGenerationId = generationId;
  // Only the leader is told of the members.
  const groupAssignment = assignAll(members, subscription);
  const { memberAssignment } = await coordinator.syncGroup({ ...identity, generationId, groupAssignment });
  return Object.values(MemberAssignment.decode(memberAssignment)?.assignment ?? {})[0] ?? [];
}

export async function commitOffsets(coordinator: Coordinator, identity: Identity, offsets: Offsets): Promise<void> {
  const topics = new Map<string, TopicOffsets>();
  for (const [partition, byTopic] of offsets) {
    for (const [topic, offset] of Object.entries(byTopic)) {
      const entry = topics.get(topic) ?? { topic, partitions: [] };
      entry.partitions.push({ partition, offset: String(offset) });
      topics.set(topic, entry);
    }
  }
  if (topics.size > 0) await coordinator.offsetCommit({ ...identity, topics: [...topics.values()] });
}

/** By topic, the group's offset in one partition. Topics that have none are left out. */
export async function fetchOffsets(
  client: KafkaClient,
  groupId: string,
  topics: readonly string[],
  partition: number,
): Promise<Map<string, number>> {
  const coordinator = await coordinatorOf(client, groupId);
  const request = topics.map((topic) => ({ topic, partitions: [{ partition, offset: "" }] }));
  const { responses } = await coordinator.offsetFetch({ groupId, topics: request });
  const offsets = responses.map(({ topic, partitions }): [string, number] => [topic, Number(partitions[0].offset)]);
  return new Map(offsets.filter(([, offset]) => offset >= 0));
}
