import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { pino } from 'pino';
import { layered, loadEnvironment, parseSettings } from '../../src/settings/settings.js';
import { warnOfSlips } from '../../src/settings/slips.js';
import { DEFAULT_LISTEN_PORT } from '../arguments.js';
import { recordDevUrl } from '../dev/address.js';
import { banner } from '../dev/banner.js';
import { generatedSecrets } from '../dev/secrets.js';
import { readableLogLine } from '../output/log-lines.js';
import { startService, stopOnSignal } from '../service.js';

const HOST = '127.0.0.1';
const LOOPBACK = ['127.0.0.0/8', '::1/128'];

/** The preferred port if it is free, or else any free one. */
async function freePort(preferred: number): Promise<number> {
  const server = createServer().listen(preferred, HOST);
  try {
    await once(server, 'listening');
  } catch {
    await once(server.listen(0, HOST), 'listening');
  }
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function dev(): Promise<void> {
  const env = { ...loadEnvironment(), WEBHOOK_HOST: HOST } as NodeJS.ProcessEnv;
  const generated = generatedSecrets(parseSettings(env));
  const networks = [...LOOPBACK, env.WEBHOOK_ALLOW_NETWORKS ?? ''].join(',');
  const settings = parseSettings(layered(env, generated, { WEBHOOK_ALLOW_NETWORKS: networks }));

  const log = pino(
    { level: settings.logLevel, base: null },
    { write: (line) => void process.stdout.write(readableLogLine(line)) },
  );
  warnOfSlips(env, settings, log);
  const service = await startService(['api', 'worker'], settings, log);
  stopOnSignal(service);
  recordDevUrl(settings.dataDir, service.url);
  const listenPort = await freePort(settings.port === 0 ? 0 : DEFAULT_LISTEN_PORT);
  process.stdout.write(banner({ url: service.url, listenPort, settings, generated }));
}
