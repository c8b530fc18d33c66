import { Registry } from 'prom-client';
import { Archive } from './archive/archive.js';
import { SetupError } from './domain/errors.js';
import { type History, isArchiveUnavailable } from './domain/history.js';
import { type Logger, outageWarner } from './domain/logger.js';
import type { RedisAddress } from './domain/redis-url.js';
import { JoinedHistory } from './history/joined.js';
import { ArchiveLink, archiveAddressOf } from './history/link.js';
import { overflowInto } from './history/overflow.js';
import { AddressGuard } from './outbound/guard.js';
import { cachingResolver, type Resolver } from './outbound/resolver.js';
import { Sender } from './outbound/sender.js';
import type { Role, Settings } from './settings/settings.js';
import { useEmbeddedRedis } from './store/embedded/server.js';
import { durabilityWarnings } from './store/redis/server-facts.js';
import { Store } from './store/store.js';
import { type Overflow, requireNoImport } from './store/transfer/import.js';

/** What the plugins and the workers are given to work with. */
export interface Services {
  settings: Settings;
  log: Logger;
  store: Store;
  /** Events and attempts, wherever they lie. Only the fan-out reads the log directly. */
  history: History;
  archive: ArchiveLink;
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

export interface OpenStore extends Pick<Services, 'store' | 'history' | 'archive' | 'close'> {
  overflow: Overflow | undefined;
}

async function locateRedis(
  settings: Settings,
  log: Logger,
): Promise<{ address: RedisAddress; release?(): Promise<void> }> {
  if (settings.redis) return { address: settings.redis };
  const embedded = await useEmbeddedRedis(
    settings.dataDir,
    (message, level) => log[level ?? 'info']({}, message),
    settings.redisMaxMemory,
  );
  return { address: { kind: 'socket', path: embedded.socketPath }, release: () => embedded.release() };
}

/** Opens the store in the configured Redis, or else in the embedded one. The archive is not touched until it is used. */
export async function openStore(
  settings: Settings,
  log: Logger,
  temper: 'prompt' | 'steady' = 'steady',
  { existing = false } = {},
): Promise<OpenStore> {
  const { address, release } = await locateRedis(settings, log);
  const storeSettings = {
    ...settings,
    address,
    existing,
    ca: settings.redisCa,
    encryptionKeys: settings.encryptionKeys ?? [],
  };
  const store = await Store.open(storeSettings, temper, log).catch(async (error: unknown) => {
    await release?.();
    throw error;
  });
  const archiveAddress = archiveAddressOf(settings);
  const warn = outageWarner(log, 'the archive is unavailable');
  const archive = new ArchiveLink(store, archiveAddress && new Archive(archiveAddress, ({ reason }) => warn(reason)));
  return {
    store,
    history: new JoinedHistory(archive),
    archive,
    overflow: overflowInto(archive, settings.retentionMs),
    async close() {
      await archive.configured?.close();
      await store.close();
      await release?.();
    },
  };
}

/** A wrong archive stops start-up. One that is down does not: triggers and recent deliveries need only Redis. */
async function checkArchive(archive: ArchiveLink): Promise<void> {
  await archive.verify().catch((error: unknown) => {
    if (!isArchiveUnavailable(error)) throw error;
    if (error.isMismatch) throw new SetupError(error.reason);
  });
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
  const {
    store,
    history,
    archive,
    close: closeStore,
  } = await openStore(settings, log, role === 'api' ? 'prompt' : 'steady');
  async function close(): Promise<void> {
    sender.close();
    await closeStore();
  }
  try {
    await requireNoImport(store);
    await checkArchive(archive);
    await store.upgrade(log);
  } catch (error) {
    await close();
    throw error;
  }
  const warnings = quiet ? [] : await durabilityWarnings(store.redis).catch(() => []);
  for (const warning of warnings) log.warn({}, warning);
  return { settings, log, store, history, archive, guard, sender, metrics, close };
}
