import { useState } from 'preact/hooks';
import type { Input, Operation } from '../../client/index.js';
import { read } from '../api/client.js';
import type { Page, Shown } from '../api/types.js';
import { type ResourceOptions, useLoaded } from '../state/use-resource.js';
import { Empty, Loaded } from './states.js';
import { Table, type TableProps } from './table.js';

const PAGE_SIZE = 25;

export interface List<T> {
  /** Differs between lists. */
  key: string;
  readPage(cursor: string | undefined): Promise<Page<T>>;
}

type RowOf<Op extends Operation> = Shown<Op> extends { data: (infer Row)[] } ? Row : never;

export function listOf<Op extends Operation>(operation: Op, input?: Input<Op>): List<RowOf<Op>> {
  const { query } = (input ?? {}) as { query?: object };
  return {
    key: JSON.stringify([operation, input]),
    readPage: (cursor) =>
      read(operation, { ...input, query: { ...query, limit: PAGE_SIZE, cursor } } as never) as Promise<never>,
  };
}

interface Props<T> extends TableProps<T>, ResourceOptions<Page<T>> {
  list: List<T>;
}

function Pages<T>({ list, columns, keyOf, empty, ...options }: Props<T>) {
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const page = useLoaded(`${list.key} ${cursor}`, () => list.readPage(cursor), options);
  const next = page.data?.next;
  const isPaged = cursors.length > 0 || Boolean(next);
  const nothing = isPaged ? <Empty title="Nothing on this page" /> : empty;
  return (
    <>
      <Loaded from={page}>{({ data }) => <Table rows={data} columns={columns} keyOf={keyOf} empty={nothing} />}</Loaded>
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

/** One of the API's lists, a page at a time. Another list starts again from its first page. */
export function PagedTable<T>(props: Props<T>) {
  return <Pages key={props.list.key} {...props} />;
}
