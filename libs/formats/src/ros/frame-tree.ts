import { type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { Bag } from "../bag/bag.ts";
import { take } from "../drive/stream.ts";
import { QUIET } from "../io/findings.ts";
import { decodeLinks, type Link } from "./navigation-messages.ts";
import { decodeAll } from "./topic-streams.ts";

/** Of each topic. Before tf2, fixed links were repeated on /tf, where they show within moments. */
const SAMPLES = 300;

function isSame(a: Link, b: Link): boolean {
  const change = se3.between(a.parentFromChild, b.parentFromChild);
  return a.parent === b.parent && vec3.norm(change.translation) < 1e-6 && so3.angle(change.rotation) < 1e-6;
}

/** The fixed links between a bag's frames. */
export class FrameTree {
  /** By child. */
  readonly #links = new Map<string, Link>();

  constructor(bag: Bag) {
    const topics = bag.topics.filter(
      ({ type, encoding }) => /^(tf2_msgs\/TFMessage|tf\/tfMessage)$/.test(type) && /^(cdr|ros1)$/.test(encoding),
    );
    const linksOn = (isStatic: boolean): Link[] =>
      topics
        .filter(({ name }) => name.endsWith("static") === isStatic)
        .flatMap((topic) => take(decodeAll(bag, bag.messages(topic, QUIET), QUIET, decodeLinks), SAMPLES).flat())
        .filter(({ parentFromChild }) =>
          Number.isFinite(vec3.norm(parentFromChild.translation) + parentFromChild.rotation[3]),
        );
    const moving = new Set<string>();
    for (const link of linksOn(false)) {
      if (!isSame(this.#links.get(link.child) ?? link, link)) moving.add(link.child);
      this.#links.set(link.child, link);
    }
    for (const child of moving) this.#links.delete(child);
    for (const link of linksOn(true)) this.#links.set(link.child, link);
  }

  /** Each frame from this one up to its root, with the pose of this one in it. */
  #ancestry(frame: string): Map<string, Pose> {
    const poses = new Map([[frame, se3.IDENTITY]]);
    let pose = se3.IDENTITY;
    for (let link = this.#links.get(frame); link && !poses.has(link.parent); link = this.#links.get(link.parent)) {
      pose = se3.compose(link.parentFromChild, pose);
      poses.set(link.parent, pose);
    }
    return poses;
  }

  /** aFromB, or null if no fixed links join the two. */
  between(a: string, b: string): Pose | null {
    const ofA = this.#ancestry(a);
    for (const [common, commonFromB] of this.#ancestry(b)) {
      const commonFromA = ofA.get(common);
      if (commonFromA) return se3.between(commonFromA, commonFromB);
    }
    return null;
  }
}
