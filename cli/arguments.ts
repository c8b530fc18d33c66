import { type Command, InvalidArgumentError, Option } from 'commander';
import { isoTime, parseDuration, parseTime } from '../src/domain/units.js';

export const DEFAULT_LISTEN_PORT = 9010;

export function wholeNumber(min: number, max = Infinity): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min}${max < Infinity ? ` to ${max}` : ''}.`);
  };
}

export function positiveNumber(text: string): number {
  if (Number.isFinite(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a number over 0, such as 10 or 0.5.');
}

/** An ISO 8601 time, or a duration that means so long ago. */
export function pastTime(text: string): string {
  const ago = parseDuration(text);
  const time = ago === undefined ? parseTime(text) : Math.max(Date.now() - ago, 0);
  if (time !== undefined) return isoTime(time);
  throw new InvalidArgumentError('Give a time such as 2026-01-05T10:00:00Z, or how long ago, such as 15m, 2h or 7d.');
}

export function isDay(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text);
}

/** As `pastTime`, but a day stays a day. */
export function pastTimeOrDay(text: string): string {
  const time = pastTime(text);
  return isDay(text) ? text : time;
}

export function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write name=value.');
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError('Give each name once.');
  return { ...earlier, [name]: value };
}

/** An empty one, as from an unset shell variable, must not act for every account. */
export function identifier(text: string): string {
  if (/^\.{0,2}$/.test(text.trim())) throw new InvalidArgumentError('It is empty, or only dots.');
  return text;
}

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function formatOption(): Option {
  return new Option('--format <format>', 'the shape of the body').choices(['envelope', 'raw', 'cloudevents']);
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** The options of every command that calls a running service. */
export function withServiceOptions(command: Command, token: string): Command {
  return command
    .option('--url <url>', "the service (default: HOOKLANE_URL, or the one that this folder's settings describe)")
    .option('--token <token>', `${token} (default: HOOKLANE_TOKEN)`)
    .option('--json', 'print JSON for scripts');
}

/** The options of a command that acts as an account. */
export function withAccountOptions(command: Command, token = 'an account token'): Command {
  command.option('--account <user-id>', 'act for this account, with a manage or admin token', identifier);
  return withServiceOptions(command, token);
}
