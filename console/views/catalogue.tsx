import { useState } from 'preact/hooks';
import type { EventType } from '../api/types.js';
import { Button } from '../components/buttons.js';
import { JsonCode } from '../components/code.js';
import { Dialog, openDialog } from '../components/dialog.js';
import { PageHeader } from '../components/page.js';
import { Empty, Loaded } from '../components/states.js';
import { Table } from '../components/table.js';
import { Badge, Time } from '../components/values.js';
import { isPortal } from '../state/brand.js';
import { useMayChange } from '../state/own-account.js';
import { useCatalogue } from '../state/use-catalogue.js';
import { matchingTypes } from '../text/type-tree.js';
import { say } from '../text/words.js';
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

function TypeActions({ type }: { type: EventType }) {
  return (
    <>
      <Button look="quiet" onClick={() => openDialog(<TypeDialog type={type} />)}>
        Details
      </Button>
      {useMayChange() && (
        <Button look="quiet" onClick={() => openDialog(<SubscriptionForm event={type.name} />)}>
          {say('Subscribe', 'Add endpoint')}
        </Button>
      )}
    </>
  );
}

export function CataloguePage() {
  const [search, setSearch] = useState('');
  const none = (
    <Empty title={say('The catalogue is empty', 'No event types are listed')}>
      {say('It is optional: any event type can be subscribed to.', 'An endpoint can still receive all events.')}
    </Empty>
  );
  return (
    <>
      <PageHeader
        title={say('Catalogue', 'Event types')}
        subtitle={say('The event types that the producer has described.', 'What you can be told about, with examples.')}
      >
        <input
          aria-label="Search"
          placeholder="Search"
          spellcheck={false}
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </PageHeader>
      <div class="card">
        <Loaded from={useCatalogue()}>
          {(types) => (
            <Table
              rows={matchingTypes(types, search.trim())}
              keyOf={({ name }) => name}
              empty={types.length > 0 ? <Empty title="No type matches" /> : none}
              columns={[
                { title: 'Type', cell: ({ name }) => <span class="mono clip">{name}</span> },
                {
                  title: 'Description',
                  kind: 'wide',
                  cell: (type) => (
                    <span class="clip">
                      {type.deprecated && <Badge status="deprecated" />} {type.description}
                    </span>
                  ),
                },
                !isPortal && { title: 'Updated', cell: (type) => <Time value={type.updated_at} /> },
                { title: 'Actions', kind: 'actions', cell: (type) => <TypeActions type={type} /> },
              ]}
            />
          )}
        </Loaded>
      </div>
    </>
  );
}
