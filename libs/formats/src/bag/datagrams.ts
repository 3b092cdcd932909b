// UDP datagrams from captured frames. One that was longer than a frame is put together again, in any order of its fragments.
import type { Frame, Stretch } from "./capture-frames.ts";

/** Of an IP packet's content, at an offset in its datagram. */
interface Fragment extends Stretch {
  readonly offset: number;
  /** Counts the frames that the reassembler has seen. */
  readonly frame: number;
}

export interface Datagram {
  /** The sender's IPv4 address. */
  readonly sender: number;
  /** That it was sent to. */
  readonly port: number;
  readonly length: number;
  /** The first fragment's content, or enough of it to tell whose it is. */
  readonly head: Stretch;
  /** In order. */
  readonly fragments: readonly Fragment[];
}

/** By link type: where the frame names its protocol, if it does, and where the packet starts. */
const LINKS = new Map<number, { readonly protocolAt: number | null; readonly packetAt: number }>([
  [0, { protocolAt: null, packetAt: 4 }], // BSD loopback
  [1, { protocolAt: 12, packetAt: 14 }], // Ethernet
  [101, { protocolAt: null, packetAt: 0 }], // Raw IP
  [113, { protocolAt: 14, packetAt: 16 }], // Linux "any"
  [228, { protocolAt: null, packetAt: 0 }], // Raw IPv4
  [276, { protocolAt: 0, packetAt: 20 }], // Linux "any", version 2
]);
const [IPV4, VLAN, OUTER_VLAN] = [0x0800, 0x8100, 0x88a8];
const UDP = 17;
const [IP_HEADER_BYTES, UDP_HEADER_BYTES] = [20, 8];
const [MORE_FRAGMENTS, OFFSET_BITS] = [0x2000, 0x1fff];
/** Frames after its last fragment at which a datagram is given up. It also bounds how many wait. */
const PATIENCE = 256;
/** Of a datagram's start: its header and an Ouster's IMU packet, the most that is needed to tell whose it is. */
const HEAD_BYTES = 64;

export function isKnownLink(linkType: number): boolean {
  return LINKS.has(linkType);
}

/** Where a frame's IPv4 packet of UDP starts, or −1. */
function udpPacketAt({ from, bytes, start, end }: Frame): number {
  const link = LINKS.get(from.linkType);
  if (!link || start + link.packetAt + IP_HEADER_BYTES > end) return -1;
  let at = start + link.packetAt;
  let protocol = link.protocolAt === null ? IPV4 : wordAt(bytes, start + link.protocolAt);
  for (; (protocol === VLAN || protocol === OUTER_VLAN) && at + 4 <= end; at += 4) protocol = wordAt(bytes, at + 2);
  const isUdp = protocol === IPV4 && bytes[at] >> 4 === 4 && bytes[at + 9] === UDP;
  return isUdp && at + IP_HEADER_BYTES <= end ? at : -1;
}

function wordAt(bytes: Buffer, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

interface Unfinished {
  readonly sender: number;
  readonly id: number;
  /** By their offsets. */
  readonly fragments: Fragment[];
  /** A copy, since the reader may have gone on to other bytes by the time the last fragment comes. */
  head: Stretch | null;
  received: number;
  /** Known from the last fragment. */
  length: number;
  lastFrame: number;
}

function headOf({ bytes, start, end }: Stretch): Stretch {
  const copy = Buffer.allocUnsafe(Math.min(end - start, HEAD_BYTES));
  for (let i = 0; i < copy.length; i++) copy[i] = bytes[start + i];
  return { bytes: copy, start: 0, end: copy.length };
}

function datagramOf(sender: number, head: Stretch, fragments: readonly Fragment[], bytes: number): Datagram | null {
  const end = head.end - head.start >= UDP_HEADER_BYTES ? wordAt(head.bytes, head.start + 4) : 0;
  if (end < UDP_HEADER_BYTES) return null;
  // Some Velodynes state a wrong length, so it only ever shortens.
  const length = Math.min(end, bytes) - UDP_HEADER_BYTES;
  return { sender, port: wordAt(head.bytes, head.start + 2), length, head, fragments };
}

/** Where its payload starts in the bytes of its `head`. */
export function payloadAt({ head }: Datagram): number {
  return head.start + UDP_HEADER_BYTES;
}

export function startOf(datagram: Datagram): Buffer {
  const { head, length } = datagram;
  return head.bytes.subarray(payloadAt(datagram), Math.min(head.end, payloadAt(datagram) + length));
}

/** Whether they lie one after another in one buffer, with no other frame between them. */
function areAdjacent(fragments: readonly Fragment[]): boolean {
  return fragments.every(({ bytes, start, frame }, i) => {
    const before = fragments[i - 1];
    return i === 0 || (bytes === before.bytes && start >= before.end && frame === before.frame + 1);
  });
}

/** Call it once. Fragments that came in a row are joined where they lie, over their frames' headers. */
export function takePayload({ fragments, length }: Datagram): Buffer {
  const [{ bytes: first, start: firstAt }] = fragments;
  if (areAdjacent(fragments)) {
    for (const { start, end, offset } of fragments) if (offset > 0) first.copyWithin(firstAt + offset, start, end);
    return first.subarray(firstAt + UDP_HEADER_BYTES, firstAt + UDP_HEADER_BYTES + length);
  }
  const whole = Buffer.allocUnsafeSlow(UDP_HEADER_BYTES + length);
  for (const { bytes, start, end, offset } of fragments)
    if (offset < whole.length) bytes.copy(whole, offset, start, end);
  return whole.subarray(UDP_HEADER_BYTES);
}

export class Reassembler {
  /** Datagrams that lacked fragments, and frames that the capture kept only the start of. */
  incomplete = 0;
  /** The one that was added to longest ago comes first. */
  readonly #unfinished: Unfinished[] = [];
  #frames = 0;

  /** Whether no datagram waits for fragments. */
  get isIdle(): boolean {
    return this.#unfinished.length === 0;
  }

  /** The datagram that a frame holds or completes. */
  add(frame: Frame): Datagram | null {
    this.giveUp(++this.#frames - PATIENCE);
    const { bytes } = frame;
    const at = udpPacketAt(frame);
    if (at < 0) return null;
    const statedEnd = at + wordAt(bytes, at + 2);
    if (statedEnd > frame.end && frame.isShortened) {
      this.incomplete++;
      return null;
    }
    const flags = wordAt(bytes, at + 6);
    const sender = (wordAt(bytes, at + 12) << 16) | wordAt(bytes, at + 14);
    const end = Math.min(statedEnd, frame.end);
    const start = Math.min(at + 4 * (bytes[at] & 15), end);
    const fragment = { bytes, start, end, offset: 8 * (flags & OFFSET_BITS), frame: this.#frames };
    if ((flags & (MORE_FRAGMENTS | OFFSET_BITS)) === 0) return datagramOf(sender, fragment, [fragment], end - start);
    return this.#addFragment(this.#waitingFor(sender, wordAt(bytes, at + 4)), fragment, !(flags & MORE_FRAGMENTS));
  }

  /** Counts and forgets the datagrams that have had no fragment since a frame. */
  giveUp(frame: number = Infinity): void {
    for (; !this.isIdle && this.#unfinished[0].lastFrame <= frame; this.#unfinished.shift()) this.incomplete++;
  }

  /** It is moved to the end of the list. */
  #waitingFor(sender: number, id: number): Unfinished {
    const all = this.#unfinished;
    let i = all.length - 1;
    while (i >= 0 && (all[i].id !== id || all[i].sender !== sender)) i--;
    if (i < 0) all.push({ sender, id, fragments: [], head: null, received: 0, length: Infinity, lastFrame: 0 });
    else if (i < all.length - 1) all.push(...all.splice(i, 1));
    return all[all.length - 1];
  }

  #addFragment(waiting: Unfinished, fragment: Fragment, isLast: boolean): Datagram | null {
    const { fragments } = waiting;
    const { start, end, offset } = fragment;
    waiting.lastFrame = this.#frames;
    let place = fragments.length;
    while (place > 0 && fragments[place - 1].offset > offset) place--;
    if (place > 0 && fragments[place - 1].offset === offset) return null;
    if (place === fragments.length) fragments.push(fragment);
    else fragments.splice(place, 0, fragment);
    waiting.received += end - start;
    if (isLast) waiting.length = offset + end - start;
    if (offset === 0) waiting.head = headOf(fragment);
    if (waiting.received < waiting.length) return null;
    this.#unfinished.pop();
    const covered = fragments.reduce((next, one) => (one.offset === next ? next + one.end - one.start : -1), 0);
    if (waiting.head && covered === waiting.length) return datagramOf(waiting.sender, waiting.head, fragments, covered);
    this.incomplete++;
    return null;
  }
}
