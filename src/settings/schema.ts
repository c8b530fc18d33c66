import { accessSettings } from './areas/access.js';
import { deliverySettings } from './areas/delivery.js';
import { historySettings } from './areas/history.js';
import { redisSettings } from './areas/redis.js';
import { serverSettings } from './areas/server.js';
import type { Parser } from './parsers.js';

export const schema = {
  ...serverSettings,
  ...redisSettings,
  ...historySettings,
  ...accessSettings,
  ...deliverySettings,
};

type ValueOf<S> = S extends { parser: Parser<infer T> } ? (S extends { default: string } ? T : T | undefined) : never;

export type Settings = { -readonly [Name in keyof typeof schema]: ValueOf<(typeof schema)[Name]> };
