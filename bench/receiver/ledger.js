import { now } from '../support/clock.js';

// Longer than an attempt's timeout and the first retry together, so a delivery that is only late is not called lost.
const SILENCE_LIMIT_MS = 45_000;

/** When each event reached each subscription. One range of events is awaited at a time. */
export class Ledger {
  duplicates = 0;
  #subscriptions;
  #ranges = [];
  #missing = 0;
  #onComplete;

  /** @param {number} subscriptions */
  constructor(subscriptions) {
    this.#subscriptions = subscriptions;
  }

  /** @param {{first: number, count: number}} events every subscription is owed each of these */
  expect({ first, count }) {
    this.#missing = count * this.#subscriptions;
    this.#ranges.push({ first, count, arrivedAt: new Float64Array(this.#missing) });
  }

  /**
   * @param {number} subscription
   * @param {number} serial
   */
  record(subscription, serial) {
    const range = this.#ranges.findLast(({ first, count }) => serial >= first && serial < first + count);
    if (!range || !(subscription < this.#subscriptions)) {
      throw new Error(`Subscription ${subscription} was sent event ${serial}, which it is not owed`);
    }
    const slot = (serial - range.first) * this.#subscriptions + subscription;
    if (range.arrivedAt[slot] !== 0) {
      this.duplicates++;
      return;
    }
    range.arrivedAt[slot] = now();
    if (--this.#missing === 0) this.#onComplete?.();
  }

  /** @returns {Promise<Float64Array>} the latest range's arrival times, by event and then by subscription */
  async arrivals() {
    const { arrivedAt } = this.#ranges.at(-1);
    let watchdog;
    await new Promise((resolve, reject) => {
      if (this.#missing === 0) return resolve();
      this.#onComplete = resolve;
      let missing = this.#missing;
      watchdog = setInterval(() => {
        if (missing === this.#missing) reject(new Error(`${missing} of ${arrivedAt.length} deliveries did not arrive`));
        missing = this.#missing;
      }, SILENCE_LIMIT_MS);
    }).finally(() => clearInterval(watchdog));
    return arrivedAt;
  }
}
