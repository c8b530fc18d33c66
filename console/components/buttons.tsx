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

/** Works where the Clipboard API does not: over plain HTTP, and in a frame that was not allowed to use it. */
function copyByCommand(text: string): boolean {
  function fill(event: ClipboardEvent): void {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  }
  document.addEventListener('copy', fill);
  const copied = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  return copied;
}

export function CopyButton({ text }: { text: string }) {
  const [label, setLabel] = useState('Copy');
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setLabel('Copied');
    } catch {
      setLabel(copyByCommand(text) ? 'Copied' : 'Not allowed');
    }
    setTimeout(() => setLabel('Copy'), 2000);
  }
  return (
    <Button look="quiet" onClick={copy}>
      {label}
    </Button>
  );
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
