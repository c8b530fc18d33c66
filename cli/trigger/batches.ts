import { limits } from '../../src/domain/limits.js';
import type { Value } from './values.js';

const BATCH_BYTES = 2 * 1024 * 1024;
/** A program that writes slowly into the pipe does not have its events held back for a full batch. */
const LINGER_MS = 500;

/** Groups values for sending. When reading fails, the values of the unfinished batch are not given out. */
export async function* inBatches(values: AsyncIterator<Value>, isLive: boolean): AsyncGenerator<Value[]> {
  let pending = values.next();
  for (let first = await pending; !first.done; first = await pending) {
    const batch = [first.value];
    let bytes = first.value.bytes.length;
    const deadline = Date.now() + LINGER_MS;
    for (;;) {
      pending = values.next();
      const next = await (isLive ? until(deadline, pending) : pending);
      if (!next || next.done) break;
      bytes += next.value.bytes.length;
      if (batch.length === limits.batchEvents || bytes > BATCH_BYTES) break;
      batch.push(next.value);
    }
    yield batch;
  }
}

/** Undefined if the deadline comes first. */
function until<T>(deadline: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  const expiry = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, deadline - Date.now(), undefined);
  });
  return Promise.race([work, expiry]).finally(() => clearTimeout(timer));
}
