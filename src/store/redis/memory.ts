import { type Connection, infoOfMasters } from './connection.js';

/** Shares of `maxmemory`. The steps leave room for what is accepted to be fanned out, and for that to be delivered. */
export const MEMORY_STEPS = {
  filling: 0.6,
  shed: 0.75,
  refuseTriggers: 0.85,
  stopLoggingSuccesses: 0.93,
  holdBacklog: 0.96,
} as const;

const POLL_MS = 250;

export interface MemoryReading {
  usedBytes: number;
  /** 0 when Redis has no limit. */
  maxBytes: number;
}

/** Watches how full the fullest master is. */
export class MemoryGauge {
  private reading: MemoryReading = { usedBytes: 0, maxBytes: 0 };
  private timer: NodeJS.Timeout | undefined;
  private polling: Promise<void> | undefined;

  constructor(private readonly redis: Connection) {}

  async start(): Promise<void> {
    await this.refresh();
    this.timer = setInterval(() => void this.refresh(), POLL_MS).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  get latest(): MemoryReading {
    return this.reading;
  }

  exceeds(step: keyof typeof MEMORY_STEPS): boolean {
    return shareOf(this.reading) >= MEMORY_STEPS[step];
  }

  /** Counts a write at once: a fast producer could fill Redis between two readings. */
  add(bytes: number): void {
    this.reading.usedBytes += bytes;
  }

  async refresh(): Promise<MemoryReading> {
    this.polling ??= this.poll();
    await this.polling;
    return this.reading;
  }

  private async poll(): Promise<void> {
    // While Redis is away the last reading stands; the commands that matter report the outage.
    const infos = await infoOfMasters(this.redis, 'memory').catch(() => []);
    const readings = infos.map((info) => ({
      usedBytes: Number(info.used_memory) - Number(info.mem_not_counted_for_evict ?? 0),
      maxBytes: Number(info.maxmemory ?? 0),
    }));
    this.reading = readings.sort((a, b) => shareOf(b) - shareOf(a) || b.usedBytes - a.usedBytes)[0] ?? this.reading;
    this.polling = undefined;
  }
}

function shareOf({ usedBytes, maxBytes }: MemoryReading): number {
  return maxBytes > 0 ? usedBytes / maxBytes : 0;
}
