import { rekey } from '../../src/store/transfer/rekey.js';
import { note, print } from '../output/terminal.js';
import { withStore } from '../with-store.js';

const REPORT_EVERY = 10_000;

export async function rekeyStore(): Promise<void> {
  let reported = 0;
  const count = await withStore((store) =>
    rekey(store, (soFar) => {
      if (soFar < reported + REPORT_EVERY) return;
      reported = soFar;
      note(`Sealed ${soFar} subscriptions so far.`);
    }),
  );
  print(`Sealed ${count} subscriptions anew. WEBHOOK_ENCRYPTION_KEY now needs only its first key.`);
}
