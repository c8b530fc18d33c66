import { pino } from 'pino';
import { loadEnvironment, parseSettings, type Role } from '../../settings/settings.js';
import { startService, stopOnSignal } from '../service.js';

export async function serve(roles: Role[]): Promise<void> {
  const settings = parseSettings(loadEnvironment());
  stopOnSignal(await startService(roles, settings, pino({ level: settings.logLevel })));
}
