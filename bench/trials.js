import { join } from 'node:path';
import { formatFigure } from './report/figures.js';
import { startRig } from './scenarios/rig.js';
import { now } from './support/clock.js';
import { Scope } from './support/scope.js';

const TRIAL_LIMIT_MS = 15 * 60_000;

/** @typedef {{id: string, round: number, figures?: Record<string, number>, error?: string}} Trial one run of a case */

/**
 * Runs every case once in each round, in reverse every other round, so that a machine that speeds up or slows down
 * favours no subject. A failed trial is recorded, and the others go on.
 * @param {import('./options.js').Options} options
 * @param {AbortSignal} interrupt
 * @returns {Promise<Trial[]>}
 */
export async function runTrials({ workloads, rounds, profile }, interrupt) {
  const plan = workloads
    .flatMap(({ cases, figure }) => cases.map((planned) => ({ ...planned, figure })))
    .filter(({ id }, index, all) => index === all.findIndex((other) => other.id === id));

  const trials = [];
  for (let round = 1; round <= rounds; round++) {
    for (const planned of round % 2 ? plan : plan.toReversed()) {
      if (interrupt.aborted) return trials;
      if (planned.once && round > 1) continue;
      const { id, figure } = planned;
      const profilePrefix = profile && join(profile, `${id.replace('/', '-')}-round${round}`);
      const start = now();
      const outcome = await runTrial(planned, profilePrefix, interrupt).then(
        (figures) => ({ figures }),
        (error) => ({ error: [error.message, error.cause?.message].filter(Boolean).join(': ') }),
      );
      trials.push({ id, round, ...outcome });

      const result = outcome.figures ? formatFigure(figure, outcome.figures[figure]) : `FAILED: ${outcome.error}`;
      console.error(`round ${round}/${rounds}  ${id.padEnd(26)}${result}  (${Math.round((now() - start) / 1000)} s)`);
    }
  }
  return trials;
}

function runTrial({ subject, scenario, load, conditions }, profilePrefix, interrupt) {
  const scope = new Scope();
  const limit = setTimeout(() => scope.fail(new Error(`Not finished after ${TRIAL_LIMIT_MS} ms`)), TRIAL_LIMIT_MS);
  const onInterrupt = () => scope.fail(new Error('Interrupted'));
  interrupt.addEventListener('abort', onInterrupt);
  scope.teardown(() => {
    clearTimeout(limit);
    interrupt.removeEventListener('abort', onInterrupt);
  });

  return scope.run(async () => {
    const rig = await startRig(scope, subject, { ...conditions, profilePrefix });
    return { ...(await scenario(rig, load)), ...(await rig.receiver.call('totals')) };
  });
}
