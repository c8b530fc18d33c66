import slotOf from 'cluster-key-slot';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { messageOf, SetupError } from '../../domain/errors.js';
import type { RedisAddress, RedisNode } from '../../domain/redis-url.js';
import { certificateFault, tlsFor, verifying } from './tls.js';

export type Connection = Redis | Cluster;

export interface ConnectionSettings {
  address: RedisAddress;
  /** PEM certificates to trust. */
  ca?: string | undefined;
}

/**
 * `prompt` serves requests and `steady` serves workers. Both fail while Redis is away, and never queue or resend
 * a command. `patient` waits for Redis to come back, as BullMQ's workers require.
 */
export type Temper = 'prompt' | 'steady' | 'patient';

const START_TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 3000;
export const REPLY_TIMEOUT_MS = { prompt: 1500, steady: 5000 };

function reconnectDelay(attempt: number): number {
  return Math.min(attempt * 50, 500);
}

function optionsFor(temper: Temper): RedisOptions {
  const shared: RedisOptions = {
    protocol: 2,
    connectTimeout: CONNECT_TIMEOUT_MS,
    disconnectTimeout: 200,
    maxLoadingRetryTime: 250,
    // After a failover the old master answers READONLY; a new connection finds the new one.
    reconnectOnError: (error) => error.message.includes('READONLY') && (temper === 'patient' ? 2 : 1),
  };
  // Longer than any of BullMQ's blocking reads: a server that went silent is dropped and looked up again.
  if (temper === 'patient') return { ...shared, maxRetriesPerRequest: null, socketTimeout: 15_000 };
  const commandTimeout = REPLY_TIMEOUT_MS[temper];
  return { ...shared, maxRetriesPerRequest: 0, commandTimeout, socketTimeout: commandTimeout * 2 };
}

function nodeOf(key: string): RedisNode {
  const colon = key.lastIndexOf(':');
  return { host: key.slice(0, colon), port: Number(key.slice(colon + 1)) };
}

function create({ address, ca }: ConnectionSettings, temper: Temper): Connection {
  const queueing = { enableOfflineQueue: temper === 'patient' };
  const options = { ...optionsFor(temper), retryStrategy: reconnectDelay };
  if (address.kind === 'socket') return new Redis({ ...options, ...queueing, path: address.path });

  const login = { username: address.username, password: address.password };
  const hosts = (address.kind === 'single' ? [address.node] : address.nodes).map(({ host }) => host);
  const secured = (node: RedisNode): RedisNode => ({
    ...node,
    ...(address.tls && { tls: tlsFor(node.host, ca, hosts) }),
  });
  if (address.kind === 'single')
    return new Redis({ ...options, ...queueing, ...login, ...secured(address.node), db: address.db });
  const tls = address.tls ? verifying(ca, hosts) : undefined;
  if (address.kind === 'sentinel') {
    return new Redis({
      ...options,
      ...queueing,
      ...login,
      tls,
      sentinels: address.nodes,
      name: address.name,
      db: address.db,
      sentinelUsername: address.sentinelLogin.username,
      sentinelPassword: address.sentinelLogin.password,
      sentinelTLS: tls,
      enableTLSForSentinelMode: address.tls,
      sentinelRetryStrategy: reconnectDelay,
      sentinelCommandTimeout: 1000,
      failoverDetector: true,
    });
  }
  return new Cluster(address.nodes.map(secured), {
    ...queueing,
    redisOptions: { ...optionsFor(temper), ...login, tls },
    // The only hook that sees each announced node before it is dialled. The address stays as it is.
    natMap: (key) => secured(nodeOf(key)),
    slotsRefreshTimeout: CONNECT_TIMEOUT_MS,
    clusterRetryStrategy: reconnectDelay,
    slotsRefreshInterval: 5000,
    // Redirections are 100 ms apart; a request must be answered within 2 s.
    maxRedirections: temper === 'prompt' ? 10 : 50,
    // With any other value ioredis resends a command whose connection was cut, although it may have run.
    retryDelayOnFailover: temper === 'patient' ? 100 : 0,
    // Certificates name hosts, so names must not be turned into addresses.
    dnsLookup: (host, done) => done(null, host),
  });
}

function causeOf(error: Error): string {
  const { lastNodeError, code } = error as { lastNodeError?: Error; code?: string };
  return messageOf(lastNodeError ?? error) || String(code);
}

/** Resolves once Redis answers. It waits for a Redis that is still starting, but not for a wrong login. */
export function connect(
  settings: ConnectionSettings,
  temper: Temper,
  onError: (error: Error) => void,
  patience?: AbortSignal,
): Promise<Connection> {
  const connection = create(settings, temper);
  return new Promise((resolve, reject) => {
    let cause = 'no answer';
    let isStarting = true;
    const giveUp = (): void => {
      clearTimeout(timer);
      connection.disconnect();
      reject(
        new SetupError(`Redis cannot be used: ${cause}. Check WEBHOOK_REDIS_URL (and WEBHOOK_REDIS_CA_FILE for TLS).`),
      );
    };
    const timer = setTimeout(giveUp, START_TIMEOUT_MS);
    patience?.addEventListener('abort', () => isStarting && giveUp());
    const onStartError = (error: Error): void => {
      // After a wrong password, SELECT's NOAUTH and AUTH's WRONGPASS arrive in either order.
      cause = causeOf(error)
        .replace(/^(NOAUTH|WRONGPASS).*/, '$1 the login is missing or wrong')
        .replace(/\.$/, '');
      if (/WRONGPASS|NOAUTH|NOPERM|certificate|DB index|cluster support disabled/i.test(cause)) giveUp();
    };
    connection.on('error', onStartError).on('error', onError);
    const { address, ca } = settings;
    // For several nodes ioredis says only that none is left, and not that it refused their certificates.
    if ('nodes' in address && address.tls) {
      connection.once('error', async () => {
        const fault = isStarting && (await certificateFault(address.nodes, ca));
        if (fault && isStarting) onStartError(fault);
      });
    }
    connection.once('ready', () => {
      isStarting = false;
      clearTimeout(timer);
      connection.off('error', onStartError);
      resolve(connection);
    });
  });
}

export function mastersOf(connection: Connection): Redis[] {
  return connection instanceof Cluster ? connection.nodes('master') : [connection];
}

/** The connection to the master that is thought to have the key. It follows no redirection. */
export function masterOf(connection: Connection, key: string): Redis {
  if (!(connection instanceof Cluster)) return connection;
  const [address] = connection.slots[slotOf(key)] ?? [];
  const master = mastersOf(connection).find(({ options }) => `${options.host}:${options.port}` === address);
  if (!master) throw new Error("Cluster isn't ready: the master of a slot is not connected.");
  return master;
}

/** ioredis's own pipeline is given a copy of every script's methods, which is 60 KB of garbage each time. */
export function inOneWrite<Commands extends Promise<unknown>[]>(
  connection: Connection,
  send: () => [...Commands],
): Promise<{ [Index in keyof Commands]: Awaited<Commands[Index]> }> {
  const stream = connection instanceof Cluster ? undefined : connection.stream;
  stream?.cork();
  try {
    return Promise.all(send());
  } finally {
    stream?.uncork();
  }
}

/** One section of INFO from every master. */
export async function infoOfMasters(connection: Connection, section: string): Promise<Record<string, string>[]> {
  const texts = await Promise.all(mastersOf(connection).map((master) => master.info(section)));
  return texts.map((text) => Object.fromEntries(text.split('\r\n').map((line) => line.split(':', 2))));
}

const UNAVAILABLE =
  /^(READONLY|LOADING|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|BUSY|MISCONF|NOREPLICAS|MOVED|ASK|UNBLOCKED)\b|Stream isn't writeable|Cluster isn't ready|Connection is closed|Command timed out|Socket timeout|max retries per request|Too many Cluster redirections|startup nodes|slots cache|Command aborted|Cluster is (ended|disconnect)|sentinels are unreachable|ECONN|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN/;

/** Whether an error means that Redis is away or cannot write just now, as opposed to a bug. */
export function isUnavailable(error: unknown): boolean {
  return UNAVAILABLE.test(messageOf(error));
}

export function isOutOfMemory(error: unknown): boolean {
  return messageOf(error).includes('OOM command not allowed');
}
