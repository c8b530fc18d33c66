import type { ComponentChildren } from 'preact';

export interface Column<T> {
  title: string;
  cell(row: T): ComponentChildren;
  /** `wide` takes the room that is left. */
  kind?: 'wide' | 'number' | 'actions';
}

export interface TableProps<T> {
  columns: (Column<T> | false)[];
  /** Keeps the keyboard's focus with its row when a refresh moves that. */
  keyOf(row: T): string;
  empty: ComponentChildren;
}

export function Table<T>({ rows, columns, keyOf, empty }: TableProps<T> & { rows: T[] }) {
  if (rows.length === 0) return <>{empty}</>;
  const shown = columns.filter((column) => column !== false);
  return (
    <table>
      <thead>
        <tr>
          {shown.map(({ title, kind }) => (
            <th key={title} class={kind}>
              <span>{title}</span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {shown.map(({ title, kind, cell }) => (
              <td key={title} class={kind} data-title={title}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
