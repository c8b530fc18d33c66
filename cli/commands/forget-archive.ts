import { timeOfPosition } from '../../src/domain/event.js';
import { isoTime } from '../../src/domain/units.js';
import { Handover } from '../../src/store/handover/handover.js';
import { CommandError } from '../failure.js';
import { note } from '../output/terminal.js';
import { withStore } from '../with-store.js';

export async function forgetArchive({ yes }: { yes?: boolean }): Promise<void> {
  await withStore(async (store) => {
    const handover = new Handover(store);
    const { id, through } = await handover.record();
    if (!id) throw new CommandError('This store has no archive.');
    const held =
      through > 0 ? `the events up to ${isoTime(timeOfPosition(through))} and older attempts` : 'no events yet';
    if (!yes) {
      throw new CommandError(
        `The archive holds ${held}. Without it they cannot be read or replayed, and deliveries that still need them ` +
          'count as expired. To go on without it, stop Hooklane and run `hooklane forget-archive --yes`.',
      );
    }
    await handover.forgetArchive();
    note(`The store has forgotten its archive, which held ${held}. The next start uses the one that is set, if any.`);
  });
}
