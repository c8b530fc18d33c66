import type { Minute } from '../api/types.js';
import { isPortal } from '../state/brand.js';
import type { Resource } from '../state/use-resource.js';
import { bucketsOf } from './buckets.js';
import { Segmented } from './buttons.js';
import { Chart } from './chart.js';
import { Card } from './page.js';
import { Empty, Loaded } from './states.js';

export const DEFAULT_RANGE = isPortal ? 1440 : 30;

const RANGES: [minutes: number, label: string][] = [
  [30, '30 min'],
  [180, '3 h'],
  [1440, '24 h'],
];

interface Props {
  minutes: Resource<Minute[]>;
  range: number;
  onRange(range: number): void;
}

export function Activity({ minutes, range, onRange }: Props) {
  return (
    <Card title="Activity" tools={<Segmented label="Period" options={RANGES} value={range} onChange={onRange} />}>
      <Loaded from={minutes}>
        {(data) =>
          data.length > 0 ? <Chart buckets={bucketsOf(data, range)} /> : <Empty title="No attempts in this period" />
        }
      </Loaded>
    </Card>
  );
}
