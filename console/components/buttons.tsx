import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { useAction } from '../state/use-action.js';
import { toast } from './toast.js';

interface Props {
  onClick(): unknown;
  look?: 'primary' | 'danger' | 'quiet';
  children: ComponentChildren;
}

export function Button({ onClick, look, children }: Props) {
  return (
    <button type="button" class={look} onClick={onClick}>
      {children}
    </button>
  );
}

/** A button that calls the API. */
export function ActionButton({ onClick, look, children }: Props) {
  const [busy, run] = useAction((message) => toast(message, 'bad'));
  return (
    <button type="button" class={look} aria-busy={busy} onClick={() => run(onClick)}>
      {children}
    </button>
  );
}

/** Browsers offer the clipboard to HTTPS and localhost pages only. */
export function CopyButton({ text }: { text: string }) {
  const [label, setLabel] = useState('Copy');
  async function copy(): Promise<void> {
    const outcome = navigator.clipboard.writeText(text).then(() => 'Copied');
    setLabel(await outcome.catch(() => 'Not allowed'));
    setTimeout(() => setLabel('Copy'), 2000);
  }
  return isSecureContext ? (
    <Button look="quiet" onClick={copy}>
      {label}
    </Button>
  ) : null;
}

interface ChoiceProps<T> {
  label: string;
  options: [value: T, label: string][];
  value: T;
  onChange(value: T): void;
}

export function Segmented<T>({ label, options, value, onChange }: ChoiceProps<T>) {
  return (
    <fieldset class="segmented" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={text} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}
