import { useLayoutEffect, useRef } from 'preact/hooks';
import { Logo } from '../components/shell.js';
import { brand } from '../state/brand.js';
import { isFramed, session } from '../state/session.js';
import { Sections } from '../views/sections.js';
import { barrier, openLink } from './link.js';
import { paletteOf } from './palette.js';

const TITLES = { expired: 'This link has expired', missing: 'This page needs a link' };

function wayOn(): string {
  if (isFramed) return 'Reload the page to go on.';
  return `Open it again from ${brand?.name ?? 'the site that sent you here'} to go on.`;
}

/** A dialog, since only that can cover another that is open. */
function Barrier({ cause }: { cause: keyof typeof TITLES | Error }) {
  const element = useRef<HTMLDialogElement>(null);
  const show = (): void => void (element.current?.isConnected && element.current.showModal());
  useLayoutEffect(() => {
    const dialog = element.current;
    show();
    return () => dialog?.close();
  }, []);
  const title = cause instanceof Error ? 'This page could not be loaded' : TITLES[cause];
  return (
    <dialog ref={element} class="barrier" aria-label={title} onClose={show}>
      <div role="alert">
        <Logo />
        <h1>{title}</h1>
        <p class="muted">{cause instanceof Error ? cause.message : wayOn()}</p>
      </div>
    </dialog>
  );
}

/** The pages stay in place behind a barrier, so that a new link for the same account finds them as they were. */
export function Portal() {
  const userId = session.use()?.userId;
  const cause = barrier.use();
  return (
    <>
      {userId !== undefined && (
        <div key={userId}>
          <Sections names={['endpoints', 'events', 'event-types']} />
        </div>
      )}
      {cause && <Barrier cause={cause} />}
    </>
  );
}

export function preparePortal(): void {
  openLink();
  const root = document.documentElement;
  root.classList.toggle('framed', isFramed);
  for (const [name, value] of Object.entries(brand?.color ? paletteOf(brand.color) : {})) {
    root.style.setProperty(name, value);
  }
}
