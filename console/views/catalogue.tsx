import type { EventType } from '../api/types.js';
import { getEventTypes } from '../api/verbatim.js';
import { Button } from '../components/buttons.js';
import { JsonCode } from '../components/code.js';
import { Dialog, openDialog } from '../components/dialog.js';
import { PageHeader } from '../components/page.js';
import { type Column, PagedTable } from '../components/paged-table.js';
import { Empty } from '../components/states.js';
import { Time } from '../components/values.js';
import { isAdmin } from '../state/session.js';
import { SubscriptionForm } from './subscription-form/form.js';

function TypeDialog({ type: { name, description, example, schema } }: { type: EventType }) {
  return (
    <Dialog title={name} wide>
      <p>{description ?? 'It has no description.'}</p>
      {example !== 'null' && <JsonCode title="Example" text={example} />}
      {schema !== null && <JsonCode title="Schema" text={JSON.stringify(schema)} />}
    </Dialog>
  );
}

const COLUMNS: Column<EventType>[] = [
  { title: 'Type', cell: ({ name }) => <span class="mono clip">{name}</span> },
  { title: 'Description', kind: 'wide', cell: ({ description }) => <span class="clip">{description}</span> },
  { title: 'Updated', cell: (type) => <Time value={type.updated_at} /> },
  {
    title: 'Actions',
    kind: 'actions',
    cell: (type) => (
      <>
        <Button look="quiet" onClick={() => openDialog(<TypeDialog type={type} />)}>
          Details
        </Button>
        {!isAdmin() && (
          <Button look="quiet" onClick={() => openDialog(<SubscriptionForm event={type.name} />)}>
            Subscribe
          </Button>
        )}
      </>
    ),
  },
];

export function CataloguePage() {
  return (
    <>
      <PageHeader title="Catalogue" subtitle="The event types that the producer has described." />
      <div class="card">
        <PagedTable
          target="/event-types"
          load={getEventTypes}
          columns={COLUMNS}
          keyOf={({ name }) => name}
          empty={<Empty title="The catalogue is empty">It is optional: any event type can be subscribed to.</Empty>}
        />
      </div>
    </>
  );
}
