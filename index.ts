import type { FastifyPluginAsync, FastifySchema, RouteOptions } from 'fastify';
import { pino } from 'pino';
import { api } from './plugins/api.js';
import type { Logger } from './src/domain/logger.js';
import { openServices } from './src/services.js';
import {
  layered,
  loadEnvironment,
  parseSettings,
  type Role,
  requireFor,
  type Settings,
} from './src/settings/settings.js';
import { startWorkers } from './workers/start.js';

export interface HooklaneOptions {
  /** Settings by variable name, such as `WEBHOOK_REDIS_URL`. They override the environment and `.env`. */
  env?: Record<string, string | undefined>;
}

export interface WorkerOptions extends HooklaneOptions {
  /** A pino logger, such as `app.log`. By default the worker makes its own. */
  logger?: Logger;
}

export interface HooklaneWorker {
  /** The worker's metrics in the Prometheus text format. */
  metrics(): Promise<string>;
  /** Finishes the attempts in flight, then disconnects. */
  close(): Promise<void>;
}

function settingsFor(role: Role, { env = {} }: HooklaneOptions): Settings {
  const settings = parseSettings(layered(loadEnvironment(), env));
  requireFor([role], settings);
  return settings;
}

/** The API as a Fastify plugin. It connects to Redis when it is registered, and disconnects when the app closes. */
export const hooklane: FastifyPluginAsync<HooklaneOptions> = async (app, options) => {
  const services = await openServices({ role: 'api', settings: settingsFor('api', options), log: app.log });
  app.addHook('onClose', () => services.close());
  const routes: RouteOptions[] = [];
  app.addHook('onRoute', (route) => void routes.push(route));
  await app.register(api, { services });
  // Keeps them out of the app's own OpenAPI document. Hooklane's has taken its copies by now.
  for (const route of routes) route.schema = { ...route.schema, hide: true } as FastifySchema;
};

/** Starts delivering in this process. */
export async function startWorker(options: WorkerOptions = {}): Promise<HooklaneWorker> {
  const settings = settingsFor('worker', options);
  const services = await openServices({
    role: 'worker',
    settings,
    log: options.logger ?? pino({ level: settings.logLevel }),
  });
  const workers = await startWorkers(services).catch(async (error: unknown) => {
    await services.close();
    throw error;
  });
  let closing: Promise<void> | undefined;
  return {
    metrics: () => services.metrics.metrics(),
    close: () => (closing ??= workers.stop().finally(() => services.close())),
  };
}
