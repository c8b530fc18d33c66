import type { Connection } from './connection.js';
import { CHANNELS } from './keys.js';

type Channel = keyof typeof CHANNELS;
type Listener = (message: string) => void;

/** Pub/sub hints over one connection, opened on first use. A hint can be lost, so every listener also polls. */
export class Signals {
  private readonly listeners = new Map<string, Set<Listener>>();
  private connection: Promise<Connection> | undefined;

  constructor(
    private readonly connect: () => Promise<Connection>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Returns the function that stops listening. */
  listen(channel: Channel, listener: Listener): () => void {
    const name = CHANNELS[channel];
    const listeners = this.listeners.get(name) ?? new Set();
    if (!this.listeners.has(name)) {
      this.listeners.set(name, listeners);
      this.subscribe(name).catch(this.onError);
    }
    listeners.add(listener);
    return () => listeners.delete(listener);
  }

  close(): void {
    this.connection?.then((connection) => connection.disconnect(), this.onError);
  }

  private async subscribe(name: string): Promise<void> {
    this.connection ??= this.connect().then((connection) => {
      connection.on('message', (channel: string, message: string) => {
        for (const listener of this.listeners.get(channel) ?? []) listener(message);
      });
      return connection;
    });
    await (await this.connection).subscribe(name);
  }
}
