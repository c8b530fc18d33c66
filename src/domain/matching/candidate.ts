import type { EventHead, Viewer } from '../event.js';
import { compileFilter, type Filter, type Predicate } from '../filter.js';
import { exclusionByHead, type Selection, type Span } from '../selection.js';

/** A subscription with what it selects from one stretch of the log. */
export class Candidate implements Selection {
  readonly userId: string;
  readonly erasedThrough: number;
  readonly events: string[];
  readonly channels: string[];
  readonly filter: Filter | null;
  readonly through: number;
  /** The last search that came upon it, so that none counts it twice. */
  seenBy = 0;
  private readonly after: number;
  private predicate: Predicate | undefined;

  constructor(
    readonly id: string,
    owner: Viewer,
    span: Span,
  ) {
    this.userId = owner.userId;
    this.erasedThrough = owner.erasedThrough;
    this.events = span.events;
    this.channels = span.channels;
    this.filter = span.filter;
    this.after = span.after;
    this.through = span.through;
  }

  /** Whether it takes an event that is for its account, the filter aside. */
  takes(event: EventHead): boolean {
    const after = event.audience ? Math.max(this.after, this.erasedThrough) : this.after;
    return event.position > after && event.position <= this.through && !exclusionByHead(this, event);
  }

  passes(payload: unknown): boolean {
    this.predicate ??= compileFilter(this.filter ?? {});
    return this.predicate(payload);
  }
}
