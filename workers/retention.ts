import type { Store } from '../src/store/store.js';

const RETENTION_SLICE_MS = 700;

export async function applyRetention(store: Store, retentionMs: number): Promise<void> {
  const now = Date.now();
  if (retentionMs < now) await store.retention.trim(now - retentionMs, now + RETENTION_SLICE_MS);
}
