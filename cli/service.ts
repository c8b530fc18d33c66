import type { AddressInfo } from 'node:net';
import closeWithGrace from 'close-with-grace';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { Registry } from 'prom-client';
import { createServer } from '../plugins/server.js';
import { workerApi } from '../plugins/worker-api.js';
import { longestAttemptMs } from '../src/domain/attempt-rules.js';
import { messageOf, SetupError } from '../src/domain/errors.js';
import { loggable } from '../src/domain/logger.js';
import type { Resolver } from '../src/outbound/resolver.js';
import { openServices, type Services } from '../src/services.js';
import { type Role, requireFor, type Settings } from '../src/settings/settings.js';
import { startWorkers } from '../workers/start.js';

const DEFAULT_WORKER_PORT = 9001;
/** On top of the longest timeout, for settling results and closing connections. */
const STOP_MARGIN_MS = 8000;

export interface RunningService {
  url: string;
  services: Services;
  stop(): Promise<void>;
}

async function listen(app: FastifyInstance, host: string, ports: number[], variable: string): Promise<string> {
  const [port, ...fallbacks] = ports;
  try {
    await app.listen({ host, port });
  } catch (error) {
    if (fallbacks.length > 0) return listen(app, host, fallbacks, variable);
    throw new SetupError(`Cannot listen on ${host}:${port} (${messageOf(error)}). Set WEBHOOK_HOST or ${variable}.`);
  }
  return `http://${host.includes(':') ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`;
}

/** Starts the roles in this process. Whatever was started is stopped again if a later part fails. */
export async function startService(
  roles: Role[],
  settings: Settings,
  log: Logger,
  resolver?: Resolver,
): Promise<RunningService> {
  requireFor(roles, settings);
  const metrics = new Registry();
  const opened: Services[] = [];
  const running: (() => Promise<unknown>)[] = [];

  async function stop(): Promise<void> {
    await Promise.all(running.map((stopPart) => stopPart()));
    for (const services of opened) await services.close();
  }

  try {
    // Each role has connections of its own, so that a request never queues behind deliveries.
    for (const role of roles)
      opened.push(await openServices({ role, settings, log, metrics, resolver, quiet: opened.length > 0 }));
    const servesApi = roles.includes('api');
    const services = opened[Math.max(roles.indexOf('api'), 0)] as Services;
    const app = createServer(settings, log);
    running.push(() => app.close());
    // A worker is spared the memory and start-up time of routes that it does not serve.
    await app.register(servesApi ? (await import('../plugins/api.js')).api : workerApi, { services });
    await app.ready();

    const workerServices = opened[roles.indexOf('worker')];
    if (workerServices) running.push((await startWorkers(workerServices)).stop);

    const workerPorts = settings.workerPort === undefined ? [DEFAULT_WORKER_PORT, 0] : [settings.workerPort];
    const url = await (servesApi
      ? listen(app, settings.host, [settings.port], 'WEBHOOK_PORT')
      : listen(app, settings.host, workerPorts, 'WEBHOOK_WORKER_PORT'));
    log.info({ roles, url }, 'ready');
    return { url, services, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Stops gracefully on a signal or an uncaught error, and at a deadline whatever happens. */
export function stopOnSignal({ stop, services: { settings, log } }: RunningService): void {
  const logger = { error: (fault: unknown) => log.error({ error: loggable(fault) }, 'stopping was cut short') };
  closeWithGrace({ delay: longestAttemptMs(settings) + STOP_MARGIN_MS, logger }, async ({ signal, err }) => {
    if (err) log.error({ error: loggable(err) }, 'stopping after an uncaught error');
    else log.info({ signal }, 'stopping');
    await stop();
    log.info({}, 'stopped');
  });
}
