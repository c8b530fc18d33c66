import { createHash } from 'node:crypto';

/** Draws that `FAULT_SEED` fixes. */
export function seeded(seed = process.env.FAULT_SEED ?? '1') {
  let draws = 0;
  const random = (below) => createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() % below;
  const shuffled = (items) =>
    items
      .map((item) => [random(2 ** 32), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return { seed, random, shuffled, oneOf: (items) => items[random(items.length || 1)] };
}
