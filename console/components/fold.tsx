import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

interface Props {
  title: string;
  note?: string;
  /** Marks it, so that what is folded away is not overlooked. */
  inUse?: boolean;
  children: ComponentChildren;
}

/** Its content is made when it is first opened, so that it asks the API for nothing before. */
export function Fold({ title, note, inUse, children }: Props) {
  const [wasOpened, setWasOpened] = useState(false);
  return (
    <details
      class="fold"
      onToggle={() => setWasOpened(true)}
      // A browser cannot point at a field that is folded away.
      onInvalidCapture={({ currentTarget }) => currentTarget.toggleAttribute('open', true)}
    >
      <summary>
        <b>{title}</b>
        <span class="muted">{note}</span>
        {inUse && <span class="badge">In use</span>}
      </summary>
      {wasOpened && <div class="stack">{children}</div>}
    </details>
  );
}
