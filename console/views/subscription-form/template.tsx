import { useEffect, useState } from 'preact/hooks';
import { read } from '../../api/client.js';
import { Button } from '../../components/buttons.js';
import { JsonCode } from '../../components/code.js';
import { SelectField, TextField } from '../../components/fields.js';
import { Loaded, Notice } from '../../components/states.js';
import { isNotice, typeName } from '../../components/values.js';
import { STARTERS } from '../../samples/templates.js';
import { useCatalogue } from '../../state/use-catalogue.js';
import { ONCE, useLoaded, useResource } from '../../state/use-resource.js';
import { dateTime } from '../../text/format.js';
import { isChosen } from '../../text/type-tree.js';
import { checkedJson } from './body.js';
import { type FieldsProps, FORMATS } from './draft.js';

const TYPING_PAUSE_MS = 400;
const MAX_EVENTS = 10;

function useSettled(value: string): string {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

/** Recent events and examples of the chosen types, by the field that names each in a request for a preview. */
function useSamples(events: string[]): Map<string, string> | undefined {
  const only = events.length === 1 ? events[0] : undefined;
  const recent = useResource('listEvents', { query: { order: 'desc', limit: 25, event: only } }, ONCE);
  const catalogue = useCatalogue();
  if (![recent, catalogue].every(({ data, error }) => data || error)) return undefined;
  const isWanted = (type: string): boolean => (events.length === 0 ? !isNotice(type) : isChosen(events, type));
  const real = (recent.data?.data ?? []).filter(({ event, erased }) => !erased && isWanted(event)).slice(0, MAX_EVENTS);
  const examples = (catalogue.data ?? []).filter(({ name, example }) => example !== 'null' && isWanted(name));
  return new Map([
    ...real.map(
      ({ id, event, time }) => [`"event_id":${JSON.stringify(id)}`, `${typeName(event)}, ${dateTime(time)}`] as const,
    ),
    ...examples.map(({ name }) => [`"event":${JSON.stringify(name)}`, `${name}, its example`] as const),
  ]);
}

/** The server renders it, so what is shown is what would be sent. */
function Rendering({ template, sample }: { template: string; sample: string }) {
  const render = async () =>
    read('previewTemplate', { body: `{"template":${checkedJson(template, 'template')},${sample}}` });
  const preview = useLoaded(`${sample} ${template}`, () => render().catch((error: Error) => error), {
    ...ONCE,
    keepPrevious: true,
  });
  return (
    <Loaded from={preview}>
      {(result) =>
        result instanceof Error ? (
          <Notice tone="warn">{result.message}</Notice>
        ) : (
          <JsonCode title="Preview" text={result.body} />
        )
      }
    </Loaded>
  );
}

function Preview({ template, events }: { template: string; events: string[] }) {
  const samples = useSamples(events);
  const [picked, setPicked] = useState('');
  const settled = useSettled(template);
  if (!samples) return null;
  const [sample] = samples.has(picked) ? [picked] : samples.keys();
  if (!sample) return <small>There is no event or example of these types to preview it on yet.</small>;
  return (
    <>
      <SelectField label="Preview on" options={samples} value={sample} onChange={setPicked} />
      <Rendering template={settled} sample={sample} />
    </>
  );
}

export function BodyFields({ bind }: FieldsProps) {
  const template = bind('template');
  const hasTemplate = template.value.trim() !== '';
  return (
    <>
      <SelectField
        label="Format"
        hint={hasTemplate ? 'The template takes its place.' : undefined}
        options={FORMATS}
        {...bind('format')}
      />
      <TextField
        label="Template"
        hint="JSON to send as the body. In its strings, {{payload.a.b}}, {{event}}, {{id}} and {{time}} are filled in."
        placeholder={'{"text": "{{event}}: {{payload.amount}}"}'}
        rows={3}
        {...template}
      />
      {hasTemplate ? (
        <Preview template={template.value} events={bind('events').value} />
      ) : (
        <div class="row">
          <span class="muted">Start from a message for</span>
          {Object.entries(STARTERS).map(([name, starter]) => (
            <Button key={name} onClick={() => template.onChange(JSON.stringify(starter, null, 2))}>
              {name}
            </Button>
          ))}
        </div>
      )}
    </>
  );
}
