import { harmless, paint } from './terminal.js';

type Cell = string | number | null | undefined;

function aligned(rows: Cell[][]): string[] {
  const texts = rows.map((row) => row.map((cell) => harmless(String(cell ?? '-'))));
  const widths: number[] = [];
  for (const row of texts) for (const [i, text] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, text.length);
  return texts.map((row) =>
    row
      .map((text, i) => text.padEnd(widths[i] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** A row for each item, under the columns' names. */
export function table<T>(items: T[], columns: Record<string, (item: T) => Cell>): string {
  const cells = Object.values(columns);
  const [head = '', ...rows] = aligned([Object.keys(columns), ...items.map((item) => cells.map((cell) => cell(item)))]);
  return [paint('bold', head), ...rows].join('\n');
}

/** A line for each name and value. An undefined value is left out. */
export function fields(values: Record<string, Cell>): string {
  return aligned(Object.entries(values).filter(([, value]) => value !== undefined)).join('\n');
}
