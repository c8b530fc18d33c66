import { startRig } from './scenarios/rig.js';
import { untilRewritten } from './support/redis-usage.js';
import { Scope } from './support/scope.js';

const TRIAL_LIMIT_MS = 15 * 60_000;

/**
 * One case while its workload is measured. Its processes are started and warmed up once and then wait between its
 * rounds, so that the runs that are compared lie seconds apart.
 */
export class Contender {
  #planned;
  #profilePrefix;
  #scope;
  #rig;
  #measure;

  /**
   * @param {import('./workloads.js').Case} planned
   * @param {string} [profilePrefix]
   */
  constructor(planned, profilePrefix) {
    this.#planned = planned;
    this.#profilePrefix = profilePrefix;
  }

  /**
   * Starts and warms up a case that keeps its processes, so that its first round is as close to the others' as any.
   * @param {AbortSignal} interrupt
   * @returns {Promise<void>}
   */
  async prepare(interrupt) {
    if (!this.#planned.singleUse) await this.#guarded(interrupt, () => this.#start());
  }

  /**
   * @param {AbortSignal} interrupt
   * @returns {Promise<Record<string, number>>}
   */
  async measure(interrupt) {
    const figures = await this.#guarded(interrupt, async () => {
      if (!this.#measure) await this.#start();
      const measured = await this.#measure();
      await untilRewritten(this.#rig.redis);
      return { ...measured, ...(await this.#rig.receiver.call('takeTotals')) };
    });
    if (this.#planned.singleUse) await this.close();
    return figures;
  }

  async close() {
    await this.#scope?.close();
    this.#scope = this.#rig = this.#measure = undefined;
  }

  async #start() {
    const { subject, scenario, load, conditions } = this.#planned;
    this.#rig = await startRig(this.#scope, subject, { ...conditions, profilePrefix: this.#profilePrefix });
    this.#measure = await scenario(this.#rig, load);
    await untilRewritten(this.#rig.redis);
  }

  async #guarded(interrupt, work) {
    this.#scope ??= new Scope();
    const scope = this.#scope;
    const limitMs = TRIAL_LIMIT_MS + (this.#planned.lastsMs ?? 0);
    const limit = setTimeout(() => scope.fail(new Error(`Not finished after ${limitMs} ms`)), limitMs);
    const onInterrupt = () => scope.fail(new Error('Interrupted'));
    interrupt.addEventListener('abort', onInterrupt);
    try {
      return await scope.run(work);
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      clearTimeout(limit);
      interrupt.removeEventListener('abort', onInterrupt);
    }
  }
}
