import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { withQuery } from '../api/client.js';
import type { Page } from '../api/types.js';
import { type ResourceOptions, useResource } from '../state/use-resource.js';
import { Empty, Loaded } from './states.js';

const PAGE_SIZE = 25;

export interface Column<T> {
  title: string;
  cell(row: T): ComponentChildren;
  /** `wide` takes the room that is left. */
  kind?: 'wide' | 'number' | 'actions';
}

interface Props<T> extends ResourceOptions<Page<T>> {
  target: string;
  columns: (Column<T> | false)[];
  /** Keeps the keyboard's focus with its row when a refresh moves that. */
  keyOf(row: T): string;
  empty: ComponentChildren;
}

function Table<T>({ rows, columns, keyOf }: Pick<Props<T>, 'columns' | 'keyOf'> & { rows: T[] }) {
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

function Pages<T>({ target, columns, keyOf, empty, ...options }: Props<T>) {
  const [cursors, setCursors] = useState<string[]>([]);
  const page = useResource(withQuery(target, { limit: PAGE_SIZE, cursor: cursors.at(-1) }), options);
  const next = page.data?.next;
  const isPaged = cursors.length > 0 || Boolean(next);
  const nothing = isPaged ? <Empty title="Nothing on this page" /> : empty;
  return (
    <>
      <Loaded from={page}>
        {({ data }) => (data.length > 0 ? <Table rows={data} columns={columns} keyOf={keyOf} /> : nothing)}
      </Loaded>
      {isPaged && (
        <footer>
          <span class="muted">Page {cursors.length + 1}</span>
          <button type="button" aria-disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
            Previous
          </button>
          <button type="button" aria-disabled={!next} onClick={() => next && setCursors([...cursors, next])}>
            Next
          </button>
        </footer>
      )}
    </>
  );
}

/** One of the API's lists, a page at a time. Another target starts again from its first page. */
export function PagedTable<T>(props: Props<T>) {
  return <Pages key={props.target} {...props} />;
}
