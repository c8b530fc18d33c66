import type { Value } from './database.js';

export const OIDS = { bytea: 17, bigint: 20, text: 25 } as const;

const HEADER_BYTES = 20;
const WORD = 2 ** 32;

function sizeOf(value: Value): number {
  if (value === null) return 0;
  return typeof value === 'number' ? 8 : Buffer.byteLength(value);
}

function write(value: NonNullable<Value>, array: Buffer, offset: number): void {
  if (typeof value === 'string') array.write(value, offset);
  else if (typeof value !== 'number') array.set(value, offset);
  else array.writeUInt32BE(value >>> 0, array.writeInt32BE(Math.floor(value / WORD), offset));
}

/** One column of the rows as an array in PostgreSQL's binary form. The driver would quote each value, and double bytes. */
export function binaryColumn(type: keyof typeof OIDS, rows: Value[][], column: number): Buffer {
  const values = rows.map((row) => row[column] ?? null);
  const sizes = values.map(sizeOf);
  const array = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + 4 + size, HEADER_BYTES));
  let offset = 0;
  // Dimensions, whether there are nulls, the type, the length, the first index.
  for (const field of [1, Number(values.includes(null)), OIDS[type], values.length, 1])
    offset = array.writeInt32BE(field, offset);
  values.forEach((value, i) => {
    const size = sizes[i] as number;
    offset = array.writeInt32BE(value === null ? -1 : size, offset);
    if (value !== null) write(value, array, offset);
    offset += size;
  });
  return array;
}
