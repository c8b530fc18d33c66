/** How far the opening of a connection has come. */
export type Stage = 'resolving' | 'connecting' | 'tunnelling' | 'handshaking' | 'open';

interface Destroyable {
  destroy(): unknown;
}

/** One opening of a connection, which can be given up at any point. */
export class Dial {
  stage: Stage = 'resolving';
  /** The address that answered. */
  address = '';
  private held: Destroyable[] | undefined = [];

  get cancelled(): boolean {
    return !this.held;
  }

  /** Has the thing destroyed when the dial is cancelled. */
  hold<T extends Destroyable>(thing: T): T {
    if (this.held) this.held.push(thing);
    else thing.destroy();
    return thing;
  }

  cancel(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const thing of held) thing.destroy();
  }
}
