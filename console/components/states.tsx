import type { ComponentChildren } from 'preact';
import { ApiError } from '../api/client.js';
import { keepSession } from '../state/session.js';
import { type Resource, refreshAll } from '../state/use-resource.js';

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
        <p key={warning}>{warning}</p>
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

function Failure({ error }: { error: Error }) {
  const status = error instanceof ApiError ? error.status : 0;
  const refused = status === 401;
  return (
    <div class="empty" role="alert">
      <strong>{status === 404 ? 'Not found' : 'This could not be loaded'}</strong>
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
