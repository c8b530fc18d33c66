import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Owns what one case starts, so that nothing outlives it, however it ends. */
export class Scope {
  /** A folder for logs and certificates, removed on close. */
  folder = mkdtempSync(join(tmpdir(), 'hooklane-bench-'));
  #cleanups = [() => rmSync(this.folder, { recursive: true, force: true })];
  #closing;
  #reject;
  #failed = new Promise((_, reject) => {
    this.#reject = reject;
  });

  constructor() {
    // A failure between two runs is reported by the next.
    this.#failed.catch(() => {});
  }

  /** @param {() => unknown} cleanup runs on close, the last registered first */
  teardown(cleanup) {
    // Work that was overtaken by a failure may still be starting things.
    if (this.#closing) this.#closing = this.#closing.then(cleanup);
    else this.#cleanups.push(cleanup);
  }

  /** @param {Error} error ends `run` at once */
  fail(error) {
    this.#reject(error);
  }

  /**
   * @template T
   * @param {() => Promise<T>} work
   * @returns {Promise<T>}
   */
  run(work) {
    return Promise.race([work(), this.#failed]);
  }

  /** @returns {Promise<void>} */
  close() {
    this.#closing ??= this.#cleanUp();
    return this.#closing;
  }

  async #cleanUp() {
    for (const cleanup of this.#cleanups.reverse()) {
      try {
        await cleanup();
      } catch (error) {
        console.error(`Could not clean up: ${error.message}`);
      }
    }
  }
}
