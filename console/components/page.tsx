import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { brand } from '../state/brand.js';
import { href } from '../state/route.js';
import { isFramed } from '../state/session.js';
import { sentenceCase } from '../text/format.js';

interface HeaderProps {
  title: string;
  /** The section that this page is under. */
  parent?: string;
  badge?: ComponentChildren;
  subtitle?: ComponentChildren;
  /** The page's actions. */
  children?: ComponentChildren;
}

export function PageHeader({ title, parent, badge, subtitle, children }: HeaderProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · ${brand ? (brand.name ?? 'Webhooks') : 'Hooklane'}`;
    // As after a page load, the keyboard and screen readers go on from the top of the new page.
    // A frame that nobody has entered must not take the focus from the page around it.
    if (isFramed && !document.hasFocus()) return;
    if (!document.activeElement?.closest('main')) heading.current?.focus();
  }, [title]);
  return (
    <div class="page-header">
      <div>
        {parent && (
          <a class="back" href={href(parent)}>
            ← {sentenceCase(parent)}
          </a>
        )}
        <div class="row">
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {badge}
        </div>
        {subtitle && <p class="muted">{subtitle}</p>}
      </div>
      <div class="row">{children}</div>
    </div>
  );
}

interface CardProps {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, tools, children }: CardProps) {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <div class="row">{tools}</div>
      </header>
      {children}
    </section>
  );
}
