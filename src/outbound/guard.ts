import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { mayReach, type Network } from '../domain/address-policy.js';
import { Problem } from '../domain/errors.js';
import { hostOf } from './endpoint.js';
import type { Resolver } from './resolver.js';

const CHECK_TIMEOUT_MS = 3000;

export class AddressRefused extends Error {
  readonly code = 'address_refused';

  // What the name resolved to stays unsaid: it would let a subscriber map the private network.
  constructor(hostname: string) {
    super(
      `${hostname} is not a public address. The subscriber must give one that is. The operator can allow its network with WEBHOOK_ALLOW_NETWORKS.`,
    );
  }
}

/** Keeps callbacks away from addresses that are not public. */
export class AddressGuard {
  constructor(
    private readonly allowed: Network[],
    private readonly resolve: Resolver,
  ) {}

  /** Those of the host's addresses that may be dialled; never none. */
  async addressesOf(hostname: string): Promise<string[]> {
    const addresses = isIP(hostname) ? [hostname] : await this.resolve(hostname);
    const permitted = addresses.filter((address) => mayReach(address, this.allowed));
    if (permitted.length === 0) throw new AddressRefused(hostname);
    return permitted;
  }

  /**
   * The check on subscribing. A name that does not resolve just now passes with a warning, since every
   * connection is checked again.
   */
  async check(url: string, field: string): Promise<string | undefined> {
    const hostname = hostOf(new URL(url));
    const timeout = sleep(CHECK_TIMEOUT_MS, undefined, { ref: false });
    const addresses = await Promise.race([this.addressesOf(hostname), timeout]).catch((error: unknown) => {
      if (error instanceof AddressRefused) throw new Problem(400, 'address_not_allowed', `${field}: ${error.message}`);
    });
    return addresses
      ? undefined
      : `${field}: ${hostname} does not resolve at the moment. Deliveries fail until it does.`;
  }
}
