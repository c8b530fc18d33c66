import { discover } from '../../plugins/core/oidc.js';
import { messageOf } from '../../src/domain/errors.js';
import { type Finding, failed, ok, warning } from './finding.js';

/** A token's `iss` must equal the setting letter for letter, and the discovery document says how the issuer spells it. */
export async function checkIssuer(configured: string): Promise<Finding> {
  try {
    const { issuer } = await discover(configured);
    if (issuer === configured) return ok('oidc', 'The issuer answers under that name.');
    return failed(
      'oidc',
      `The issuer calls itself ${JSON.stringify(issuer)}. Set WEBHOOK_OIDC_ISSUER to exactly that.`,
    );
  } catch (error) {
    const cause = messageOf((error as Error).cause ?? error);
    return warning('oidc', `The discovery document of WEBHOOK_OIDC_ISSUER cannot be read: ${cause}.`);
  }
}
