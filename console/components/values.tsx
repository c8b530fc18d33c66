import type { ComponentChildren } from 'preact';
import { href } from '../state/route.js';
import { count, dateTime, relative, sentenceCase } from '../text/format.js';
import type { Tone } from './states.js';

const TONES: Record<string, Tone> = {
  healthy: 'good',
  delivered: 'good',
  done: 'good',
  failing: 'warn',
  retrying: 'warn',
  waiting: 'warn',
  failed: 'bad',
  inactive: 'bad',
};

export function Badge({ status }: { status: string }) {
  return <span class={`badge ${TONES[status] ?? ''}`}>{sentenceCase(status)}</span>;
}

export function Time({ value, exact }: { value: string | null; exact?: boolean }) {
  if (!value) return <span class="muted">–</span>;
  return (
    <time dateTime={value} title={value}>
      {exact ? dateTime(value) : relative(value)}
    </time>
  );
}

export function Count({ value }: { value: number }) {
  return <span class={value ? undefined : 'muted'}>{count(value)}</span>;
}

/** Test events are sent directly, and are not in the log. */
export function isTestEvent(id: string): boolean {
  return id.startsWith('evt_test');
}

export function EventLink({ id }: { id: string }) {
  if (isTestEvent(id)) return <span class="muted">Test event</span>;
  return (
    <a class="mono" href={href('events', id)}>
      {id}
    </a>
  );
}

export function AccountLink({ userId }: { userId: string }) {
  return (
    <a class="clip" href={href('accounts', userId)} title={userId}>
      {userId}
    </a>
  );
}

/** Names and their values. One that is false is left out. */
export function Facts({ items }: { items: Record<string, ComponentChildren> }) {
  return (
    <dl class="facts">
      {Object.entries(items)
        .filter(([, value]) => value !== false)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value ?? <span class="muted">None</span>}</dd>
          </div>
        ))}
    </dl>
  );
}

interface FigureProps {
  label: string;
  value: ComponentChildren;
  note: string;
  alarming?: boolean;
}

/** One of the headline numbers in a `figures` list. */
export function Figure({ label, value, note, alarming }: FigureProps) {
  return (
    <div>
      <dt>{label}</dt>
      <dd class={alarming ? 'value alarming' : 'value'}>{value}</dd>
      <dd class="muted">{note}</dd>
    </div>
  );
}
