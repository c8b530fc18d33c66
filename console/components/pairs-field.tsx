import { Button } from './buttons.js';

export type Pairs = [name: string, value: string][];

interface Props {
  label: string;
  /** What one pair is called, such as "header". */
  item: string;
  hint?: string;
  value: Pairs;
  onChange(value: Pairs): void;
}

/** Names with their values, a row each, so that no character has to be kept apart as a separator. */
export function PairsField({ label, item, hint, value: pairs, onChange }: Props) {
  const input = (row: number, side: 0 | 1) => (
    <input
      aria-label={`${side ? 'Value' : 'Name'} of ${item} ${row + 1}`}
      placeholder={side ? 'Value' : 'Name'}
      spellcheck={false}
      autocomplete="off"
      value={pairs[row]?.[side]}
      onInput={({ currentTarget: { value: text } }) =>
        onChange(pairs.map((pair, i) => (i !== row ? pair : side ? [pair[0], text] : [text, pair[1]])))
      }
    />
  );
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      {pairs.map((_, row) => (
        <div key={row} class="pair">
          {input(row, 0)}
          {input(row, 1)}
          <Button look="quiet" onClick={() => onChange(pairs.toSpliced(row, 1))}>
            Remove
          </Button>
        </div>
      ))}
      <div class="row">
        <Button onClick={() => onChange([...pairs, ['', '']])}>Add {item}</Button>
        <small>{hint}</small>
      </div>
    </fieldset>
  );
}

/** Null when there are none. A row that was left empty is passed over. */
export function objectOf(pairs: Pairs, item: string): Record<string, string> | null {
  const entries = new Map<string, string>();
  for (const [name, value] of pairs) {
    if (!name && !value) continue;
    if (!name) throw new Error(`Each ${item} needs a name.`);
    if (entries.has(name)) throw new Error(`The ${item} ${name} is given twice.`);
    entries.set(name, value);
  }
  return entries.size > 0 ? Object.fromEntries(entries) : null;
}
