import { clock, harmless, harmlessLines, paint } from './terminal.js';

const WARN = 40;
const ERROR = 50;

function fieldText(value: unknown): string {
  return typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
}

/** One of pino's JSON lines as people like to read it. */
export function readableLogLine(json: string): string {
  const { level, time, msg = '', error, ...rest } = JSON.parse(json);
  const label = level >= ERROR ? paint('red', 'error') : level >= WARN && paint('yellow', 'warning');
  const details = Object.entries({ ...rest, ...(error && { error: error.message ?? error }) }).map(([name, value]) =>
    paint('dim', harmless(`${name}=${fieldText(value)}`)),
  );
  const line = [clock(new Date(time)), label, harmless(msg), ...details].filter(Boolean).join(' ');
  return error?.stack ? `${line}\n${harmlessLines(error.stack)}\n` : `${line}\n`;
}
