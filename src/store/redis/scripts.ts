import { readdirSync, readFileSync } from 'node:fs';
import { Cluster } from 'ioredis';
import { type Connection, masterOf } from './connection.js';
import { type Keyspace, luaKeyNames } from './keys.js';

const LUA = new URL('../', import.meta.url);

type Argument = string | Buffer;
type Command = (...args: Argument[]) => Promise<unknown>;

function withIncludes(name: string, included: Set<string>): string {
  return readFileSync(new URL(`${name}.lua`, LUA), 'utf8').replace(
    /^--- @include (\S+)/gm,
    (_line, library: string) => {
      if (included.has(library)) return '';
      included.add(library);
      return withIncludes(library, included);
    },
  );
}

/** The flags stay on the first line; the key names and the decoded input follow them. */
function assemble(name: string): string {
  const [flags, ...lines] = withIncludes(name, new Set()).split(/\r?\n/);
  const body = lines.join('\n');
  return [flags, luaKeyNames(body), 'local input = cjson.decode(ARGV[1])', body].join('\n');
}

let sources: Map<string, string> | undefined;

function loadSources(): Map<string, string> {
  const names = readdirSync(LUA, { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => path.endsWith('.lua') && !path.includes('/lib/'))
    .map((path) => path.slice(0, -'.lua'.length));
  return new Map(names.map((name) => [name, assemble(name)]));
}

function sourceOf(name: string): string {
  const source = sources?.get(name);
  if (!source) throw new TypeError(`There is no script ${name}.`);
  return source;
}

/** Runs the store's scripts, named by their paths in src/store/. Each takes its input as one JSON object, to which `now` is added. */
export class Scripts {
  private readonly commands: Record<string, Command>;

  constructor(private readonly connection: Connection) {
    sources ??= loadSources();
    for (const [name, lua] of sources) connection.defineCommand(name, { lua, numberOfKeys: 2 });
    this.commands = connection as unknown as Record<string, Command>;
  }

  async json<T>(name: string, keys: Keyspace<never>, input: object, blobs: Buffer[] = []): Promise<T> {
    return JSON.parse((await this.call(name, keys, input, blobs)) as string) as T;
  }

  text(name: string, keys: Keyspace<never>, input: object): Promise<string> {
    return this.call(name, keys, input, []) as Promise<string>;
  }

  buffers(name: string, keys: Keyspace<never>, input: object): Promise<Buffer[]> {
    return this.call(`${name}Buffer`, keys, input, []) as Promise<Buffer[]>;
  }

  /** As `json`, then WAIT on the same connection. Also gives the number of replicas that have the write. */
  async replicated<T>(
    name: string,
    keys: Keyspace<never>,
    input: object,
    blobs: Buffer[],
    wait: { replicas: number; timeoutMs: number },
  ): Promise<[T, number]> {
    // WAIT covers only what its own connection wrote before it. ioredis would resend the script alone after a
    // redirection or NOSCRIPT, so it goes to the master directly, as source.
    try {
      const replies = await masterOf(this.connection, keys.key('meta'))
        .pipeline()
        .eval(sourceOf(name), keys.scriptKeys.length, ...argumentsOf(keys, input, blobs))
        .wait(wait.replicas, wait.timeoutMs)
        .exec();
      for (const [error] of replies ?? []) if (error) throw error;
      return [JSON.parse(replies?.[0]?.[1] as string) as T, Number(replies?.[1]?.[1])];
    } catch (error) {
      if (this.connection instanceof Cluster) this.connection.refreshSlotsCache();
      throw error;
    }
  }

  private call(name: string, keys: Keyspace<never>, input: object, blobs: Buffer[]): Promise<unknown> {
    const command = this.commands[name];
    if (!command) throw new TypeError(`There is no script ${name}.`);
    return command.apply(this.connection, argumentsOf(keys, input, blobs));
  }
}

function argumentsOf(keys: Keyspace<never>, input: object, blobs: Buffer[]): Argument[] {
  return [...keys.scriptKeys, JSON.stringify({ now: Date.now(), ...input }), ...blobs];
}

/** Lua has one kind of table, so an empty list comes back as `{}`. */
export function asList<T>(value: T[] | undefined): T[] {
  return Array.isArray(value) ? value : [];
}

/** The flat reply of HGETALL as an object. */
export function asRecord(flat: string[] | undefined): Record<string, string> {
  const record: Record<string, string> = {};
  const items = asList(flat);
  for (let i = 0; i < items.length; i += 2) record[items[i] as string] = items[i + 1] as string;
  return record;
}
