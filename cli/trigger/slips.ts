import { JsonSlicer } from '../../src/domain/json-slicer.js';
import type { Value } from './values.js';

function membersOfWholeEvent(bytes: Buffer): string[] | undefined {
  if (!bytes.includes('"payload"')) return undefined;
  try {
    const names = [...new JsonSlicer(bytes).members().keys()];
    return names.includes('payload') && (names.includes('event') || names.includes('accounts')) ? names : undefined;
  } catch {
    // Not an object, or one that repeats a name: a payload may be either.
    return undefined;
  }
}

/** Payloads that are whole events would be wrapped once more, and their audience would be only data. */
export function wholeEventWarning(inputName: string, payloads: Value[], hasAudience: boolean): string | undefined {
  for (const { bytes, line } of payloads) {
    const names = membersOfWholeEvent(bytes);
    if (!names) continue;
    const audience = hasAudience ? 'to the accounts of --account' : 'to EVERY account';
    const consequence = names.includes('accounts') ? `, so its "accounts" is ignored and it goes ${audience}` : '';
    return (
      `${inputName}, line ${line}, looks like a whole event, but is sent as a payload${consequence}. ` +
      'To trigger whole events, leave out the event type and --lines.'
    );
  }
  return undefined;
}
