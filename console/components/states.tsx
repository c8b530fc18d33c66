import type { ComponentChildren } from 'preact';
import { ApiError } from '../api/client.js';
import { keepSession } from '../state/session.js';
import { type Resource, refreshAll } from '../state/use-resource.js';
import { apiText } from '../text/problems.js';
import { say } from '../text/words.js';

export type Tone = 'good' | 'warn' | 'bad';

export function Notice({ tone, children }: { tone: Tone; children: ComponentChildren }) {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

export function Warnings({ list }: { list: string[] }) {
  if (list.length === 0) return null;
  return (
    <Notice tone="warn">
      {list.map((warning) => (
        <p key={warning}>{apiText(warning)}</p>
      ))}
    </Notice>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

const TITLES: Record<string, string> = {
  not_found: 'Not found',
  archive_unavailable: say('The archive is unavailable', 'Older history is unavailable'),
};

function Failure({ error }: { error: Error }) {
  const { status = 0, code = '' } = error instanceof ApiError ? error : {};
  const refused = status === 401;
  return (
    <div class="empty" role="alert">
      <strong>{TITLES[code] ?? 'This could not be loaded'}</strong>
      {refused ? 'The token is no longer valid.' : error.message}
      <button type="button" onClick={refused ? () => keepSession(null) : refreshAll}>
        {refused ? 'Sign in again' : 'Try again'}
      </button>
    </div>
  );
}

/** Shows a resource's loading and error states, and its children once there is data. */
export function Loaded<T>({ from, children }: { from: Resource<T>; children: (data: T) => ComponentChildren }) {
  if (from.data !== undefined) return <>{children(from.data)}</>;
  if (from.error) return <Failure error={from.error} />;
  return (
    <div class="loading" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}
