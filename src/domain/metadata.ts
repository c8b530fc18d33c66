import { invalid } from './errors.js';

export type Metadata = Record<string, string>;

const MAX_BYTES = 4096;

/** Measured as JSON, which is what is stored. */
export function checkMetadata(metadata: Metadata | null | undefined): void {
  const bytes = metadata ? Buffer.byteLength(JSON.stringify(metadata)) : 0;
  if (bytes > MAX_BYTES) throw invalid(`metadata has ${bytes} bytes as JSON, which is over the limit of ${MAX_BYTES}.`);
}
