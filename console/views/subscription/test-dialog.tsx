import { useState } from 'preact/hooks';
import { call } from '../../api/client.js';
import type { EventType } from '../../api/types.js';
import { JsonCode } from '../../components/code.js';
import { FormDialog, openDialog, shownDialog } from '../../components/dialog.js';
import { SelectField } from '../../components/fields.js';
import { Loaded } from '../../components/states.js';
import { toast } from '../../components/toast.js';
import { useCatalogue } from '../../state/use-catalogue.js';
import { apiText } from '../../text/problems.js';
import { isChosen } from '../../text/type-tree.js';
import { words } from '../../text/words.js';
import { AttemptDialog } from './attempt-dialog.js';
import type { SubscriptionProps } from './health.js';

export function TestDialog({ subscription: { id, events } }: SubscriptionProps) {
  const catalogue = useCatalogue();
  const examples = (catalogue.data ?? []).filter(({ name, example }) => example !== 'null' && isChosen(events, name));
  const [picked, setPicked] = useState<string>();
  const type: EventType | undefined = picked === undefined ? examples[0] : examples.find(({ name }) => name === picked);
  const options = new Map([...examples.map(({ name }) => [name, name] as const), ['', 'A plain test event']]);

  async function send(): Promise<void> {
    const self = shownDialog();
    const attempt = await call('testSubscription', { path: { id }, body: { event: type?.name } });
    // The answer of a slow receiver must not replace a form that the user has opened meanwhile.
    if (shownDialog() === self) openDialog(<AttemptDialog id={id} attempt={attempt} />);
    else if (attempt.error) toast(`The test failed. ${apiText(attempt.error)}`, 'bad');
    else toast('The test was delivered.');
  }

  return (
    <FormDialog title="Send a test" submit="Send" wide onSubmit={send}>
      <p>It goes to this {words.subscription} alone, signed like any other event, and is not retried.</p>
      <Loaded from={catalogue}>
        {() => <SelectField label="Example" options={options} value={type?.name ?? ''} onChange={setPicked} />}
      </Loaded>
      {type && <JsonCode title="Payload" text={type.example} />}
    </FormDialog>
  );
}
