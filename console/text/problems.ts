import { isPortal } from '../state/brand.js';
import { plainly } from './plainly.js';
import { say } from './words.js';

const IN_THE_PORTAL: Record<string, string> = {
  archive_unavailable: 'Older history cannot be read just now. Nothing is lost; try again in a moment.',
  account_suspended: 'Webhooks are suspended for this account, so nothing can be changed.',
  read_only: 'This link can only view.',
  forbidden: 'This link does not allow that.',
};

/** An error, a warning or an explanation that the API wrote. */
export function apiText(text: string): string {
  return isPortal ? plainly(text) : text;
}

export function problemText(status: number, code: string, detail: string): string {
  if (status === 0) return say('Hooklane cannot be reached.', 'The server cannot be reached.');
  if (!isPortal) return detail;
  return (
    IN_THE_PORTAL[code] ??
    (status >= 500 ? 'Something went wrong on our side. Try again in a moment.' : plainly(detail))
  );
}
