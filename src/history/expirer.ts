import type { Stretch } from '../archive/expiry.js';
import { positionBefore } from '../domain/event.js';
import type { ArchiveLink } from './link.js';

/** Applies retention to the archive. An event that an active subscription is owed is kept, and keeps no other. */
export class Expirer {
  /** How far the search for kept events that are no longer owed has come. */
  private checkedThrough = 0;

  constructor(private readonly link: ArchiveLink) {}

  /** One bounded step towards removing what is older than the time, in ms. True when there is more. */
  async expire(cutoff: number): Promise<boolean> {
    const { archive, handover, store } = this.link;
    const claim = await this.link.attach();
    const [end, routed] = [await store.log.end(), await handover.routedThrough()];
    // Who is owed an event is not known until it has been routed.
    const last = Math.min(positionBefore(cutoff), routed < end.position ? routed : Infinity);
    const stretch = await archive.read('nextToExpire', claim, last);
    if (stretch.after < stretch.through) await archive.write('expire', claim, stretch, [...(await this.owed(stretch))]);
    return !(await archive.write('purge')) || stretch.through < last;
  }

  /** Looks at some of the kept events. True when most were no longer owed, so that it pays to go on at once. */
  async release(): Promise<boolean> {
    const { archive } = this.link;
    const claim = await this.link.attach();
    const kept = await archive.read('keptAfter', this.checkedThrough);
    const stretch = { after: this.checkedThrough, through: kept.at(-1) ?? 0 };
    this.checkedThrough = stretch.through;
    if (kept.length === 0) return stretch.after > 0 && (await this.release());
    const owed = await this.owed(stretch);
    const settled = kept.filter((position) => !owed.has(position));
    if (settled.length > 0) await archive.write('release', claim, settled);
    return settled.length > kept.length / 2;
  }

  private async owed({ after, through }: Stretch): Promise<Set<number>> {
    const owed = new Set<number>();
    for await (const positions of this.link.store.retention.owedPositions(after, through))
      for (const position of positions) owed.add(position);
    return owed;
  }
}
