import type { ComponentChildren } from 'preact';
import { isPortal } from '../state/brand.js';
import { href } from '../state/route.js';
import { count, dateTime, relative, sentenceCase } from '../text/format.js';
import { say } from '../text/words.js';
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
  suspended: 'bad',
  unavailable: 'bad',
};

const LABELS = say<Record<string, string>>({}, { inactive: 'Disabled', before_subscription: 'Before endpoint' });

export function Badge({ status }: { status: string }) {
  return <span class={`badge ${TONES[status] ?? ''}`}>{LABELS[status] ?? sentenceCase(status)}</span>;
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

const RESERVED = 'hooklane.';

export const isNotice = (type: string): boolean => type.startsWith(RESERVED);

/** In the portal, the types that the service itself sends go by what they mean. */
export function typeName(type: string): string {
  if (type === '*') return say(type, 'All events');
  if (!(isPortal && isNotice(type))) return type;
  const own = type.slice(RESERVED.length);
  return own === 'test' ? 'Test' : `Notice: ${own.replace('subscription', 'endpoint').replaceAll('.', ' ')}`;
}

/** An event by its type, where that is known, over its id. */
export function EventCell({ id, type }: { id: string; type?: string | null }) {
  return (
    <>
      {type && <span class="clip">{typeName(type)}</span>}
      <EventLink id={id} />
    </>
  );
}

export function Chips({ list }: { list: string[] }) {
  return (
    <span class="row chips">
      {list.map((text) => (
        <span key={text} class="chip">
          {text}
        </span>
      ))}
    </span>
  );
}

export function Metadata({ pairs }: { pairs: Record<string, string> }) {
  const list = Object.entries(pairs).map(([name, value]) => `${name}: ${value}`);
  return list.length > 0 ? <Chips list={list} /> : <span class="muted">None</span>;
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
