import { Registry } from 'prom-client';
import type { Logger } from './domain/logger.js';
import type { RedisAddress } from './domain/redis-url.js';
import { AddressGuard } from './outbound/guard.js';
import { cachingResolver, type Resolver } from './outbound/resolver.js';
import { Sender } from './outbound/sender.js';
import type { Role, Settings } from './settings/settings.js';
import { useEmbeddedRedis } from './store/embedded/server.js';
import { durabilityWarnings } from './store/redis/meta.js';
import { Store } from './store/store.js';
import { requireNoImport } from './store/transfer/import.js';

/** What the plugins and the workers are given to work with. */
export interface Services {
  settings: Settings;
  log: Logger;
  store: Store;
  guard: AddressGuard;
  sender: Sender;
  metrics: Registry;
  close(): Promise<void>;
}

export interface ServiceOptions {
  role: Role;
  settings: Settings;
  log: Logger;
  /** Shared when one process has both roles. */
  metrics?: Registry | undefined;
  resolver?: Resolver | undefined;
  /** Another role of this process has already warned about Redis's settings. */
  quiet?: boolean;
}

export interface OpenStore {
  store: Store;
  close(): Promise<void>;
}

async function locateRedis(
  settings: Settings,
  log: Logger,
): Promise<{ address: RedisAddress; release?(): Promise<void> }> {
  if (settings.redis) return { address: settings.redis };
  const embedded = await useEmbeddedRedis(settings.dataDir, (message) => log.info({}, message));
  return { address: { kind: 'socket', path: embedded.socketPath }, release: () => embedded.release() };
}

/** Opens the store in the configured Redis, or else in the embedded one. */
export async function openStore(
  settings: Settings,
  log: Logger,
  temper: 'prompt' | 'steady' = 'steady',
): Promise<OpenStore> {
  const { address, release } = await locateRedis(settings, log);
  const storeSettings = { ...settings, address, ca: settings.redisCa, encryptionKeys: settings.encryptionKeys ?? [] };
  const store = await Store.open(storeSettings, temper, log).catch(async (error: unknown) => {
    await release?.();
    throw error;
  });
  return {
    store,
    async close() {
      await store.close();
      await release?.();
    },
  };
}

export async function openServices({
  role,
  settings,
  log,
  metrics = new Registry(),
  resolver,
  quiet = false,
}: ServiceOptions): Promise<Services> {
  const guard = new AddressGuard(settings.allowedNetworks ?? [], resolver ?? cachingResolver());
  const sender = new Sender(guard, settings);
  const { store, close: closeStore } = await openStore(settings, log, role === 'api' ? 'prompt' : 'steady');
  async function close(): Promise<void> {
    sender.close();
    await closeStore();
  }
  await requireNoImport(store).catch(async (error: unknown) => {
    await close();
    throw error;
  });
  const warnings = quiet ? [] : await durabilityWarnings(store.redis).catch(() => []);
  for (const warning of warnings) log.warn({}, warning);
  return { settings, log, store, guard, sender, metrics, close };
}
