import { END_OF_LOG, type EventHead } from '../event.js';
import { hasWildcard, matchesPattern } from '../pattern.js';
import type { Candidate } from './candidate.js';
import { FilterIndex } from './filter-index.js';
import { MultiMap } from './multi-map.js';

const MAX_CACHED_TYPES = 10_000;

/** The candidates of one pattern. */
class Bucket {
  size = 0;
  /** Those that neither a filter's clue nor a channel leads to. */
  readonly unindexed = new Set<Candidate>();
  private filters = 0;
  private earlierFiltersThrough = 0;

  count({ filter, through }: Candidate, change: 1 | -1): void {
    this.size += change;
    if (filter && through === END_OF_LOG) this.filters += change;
    else if (filter) this.earlierFiltersThrough = Math.max(this.earlierFiltersThrough, through);
  }

  hasFiltersFor({ position }: EventHead): boolean {
    return this.filters > 0 || position <= this.earlierFiltersThrough;
  }
}

/** Narrows many candidates to those that may take an event, by its type, its channels and its payload. */
export class CandidateIndex {
  private readonly exact = new Map<string, Bucket>();
  private readonly wildcards = new Map<string, Bucket>();
  private readonly wildcardsByType = new Map<string, Set<Bucket>>();
  private readonly byFilter = new FilterIndex<Candidate>();
  private readonly byChannel = new MultiMap<string, Candidate>();

  add(candidate: Candidate): void {
    const { events, channels, filter } = candidate;
    const hasClues = filter !== null && this.byFilter.add(candidate, filter);
    if (!hasClues) for (const channel of channels) this.byChannel.add(channel, candidate);
    for (const pattern of events) {
      const bucket = this.tableOf(pattern).get(pattern) ?? this.open(pattern);
      bucket.count(candidate, 1);
      if (!hasClues && channels.length === 0) bucket.unindexed.add(candidate);
    }
  }

  delete(candidate: Candidate): void {
    if (candidate.filter) this.byFilter.delete(candidate, candidate.filter);
    for (const channel of candidate.channels) this.byChannel.delete(channel, candidate);
    for (const pattern of candidate.events) {
      const bucket = this.tableOf(pattern).get(pattern) as Bucket;
      bucket.count(candidate, -1);
      bucket.unindexed.delete(candidate);
      if (bucket.size > 0) continue;
      this.tableOf(pattern).delete(pattern);
      if (hasWildcard(pattern)) for (const buckets of this.wildcardsByType.values()) buckets.delete(bucket);
    }
  }

  needsPayload(event: EventHead): boolean {
    return this.bucketsOf(event.type).some((bucket) => bucket.hasFiltersFor(event));
  }

  /** At least as many as take the event. */
  widthOf(event: EventHead): number {
    return this.bucketsOf(event.type).reduce((sum, bucket) => sum + bucket.size, 0);
  }

  /** Finds every candidate that takes the event, and some that do not, perhaps more than once. */
  find(event: EventHead, payload: () => unknown, found: (candidate: Candidate) => void): void {
    const buckets = this.bucketsOf(event.type);
    for (const { unindexed } of buckets) for (const candidate of unindexed) found(candidate);
    for (const channel of event.channels ?? []) for (const candidate of this.byChannel.get(channel)) found(candidate);
    if (buckets.some((bucket) => bucket.hasFiltersFor(event))) this.byFilter.find(payload(), found);
  }

  private tableOf(pattern: string): Map<string, Bucket> {
    return hasWildcard(pattern) ? this.wildcards : this.exact;
  }

  private open(pattern: string): Bucket {
    const bucket = new Bucket();
    this.tableOf(pattern).set(pattern, bucket);
    if (!hasWildcard(pattern)) return bucket;
    for (const [type, buckets] of this.wildcardsByType) if (matchesPattern(pattern, type)) buckets.add(bucket);
    return bucket;
  }

  private bucketsOf(type: string): Bucket[] {
    let matching = this.wildcardsByType.get(type);
    if (!matching) {
      matching = new Set();
      for (const [pattern, bucket] of this.wildcards) if (matchesPattern(pattern, type)) matching.add(bucket);
      if (this.wildcardsByType.size >= MAX_CACHED_TYPES) this.wildcardsByType.clear();
      this.wildcardsByType.set(type, matching);
    }
    const exact = this.exact.get(type);
    return exact ? [exact, ...matching] : [...matching];
  }
}
