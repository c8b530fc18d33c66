import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { createStore } from '../state/store.js';
import { useAction } from '../state/use-action.js';
import { Button } from './buttons.js';
import { Notice } from './states.js';

/** Kept apart from the page, so that a refresh that removes a row does not close the dialog opened from it. */
const shown = createStore<VNode | null>(null);

export const openDialog = (dialog: VNode): void => shown.set(dialog);
export const closeDialog = (): void => shown.set(null);
export const shownDialog = (): VNode | null => shown.get();
addEventListener('popstate', closeDialog);

export function DialogHost() {
  useLayoutEffect(() => closeDialog, []);
  return shown.use();
}

interface Props {
  title: string;
  wide?: boolean;
  children: ComponentChildren;
}

function Modal({ title, wide, children }: Props) {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    // Left to itself, the browser would focus the scrolling body or a link in it.
    dialog?.querySelector<HTMLElement>('input, select, textarea, footer button')?.focus();
    // Closing it, and not only removing it, returns the focus to where it was.
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} class={wide ? 'wide' : undefined} aria-label={title} onCancel={closeDialog}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}

export function Dialog({ children, actions, ...modal }: Props & { actions?: ComponentChildren }) {
  return (
    <Modal {...modal}>
      <div class="body stack">{children}</div>
      <footer>
        {actions}
        <Button onClick={closeDialog}>Close</Button>
      </footer>
    </Modal>
  );
}

interface FormProps extends Props {
  submit: string;
  danger?: boolean;
  /** The dialog closes when this succeeds, unless it opened another. What it throws is shown beside the buttons. */
  onSubmit(): Promise<unknown>;
}

export function FormDialog({ submit, danger, onSubmit, children, ...modal }: FormProps) {
  const [error, setError] = useState('');
  const [busy, run] = useAction(setError);
  async function send(): Promise<void> {
    const self = shown.get();
    setError('');
    await onSubmit();
    if (shown.get() === self) closeDialog();
  }
  return (
    <Modal {...modal}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void run(send);
        }}
      >
        <div class="body stack">{children}</div>
        <footer>
          {error && <Notice tone="bad">{error}</Notice>}
          <Button onClick={closeDialog}>Cancel</Button>
          <button type="submit" class={danger ? 'primary danger' : 'primary'} aria-busy={busy}>
            {submit}
          </button>
        </footer>
      </form>
    </Modal>
  );
}

interface ConfirmProps extends Omit<FormProps, 'submit'> {
  label: string;
  look?: 'danger' | 'quiet';
}

/** A button that asks before it does what cannot be undone. */
export function ConfirmButton({ label, look, ...dialog }: ConfirmProps) {
  return (
    <Button look={look} onClick={() => openDialog(<FormDialog submit={label} {...dialog} />)}>
      {label}
    </Button>
  );
}
