import { useState } from 'preact/hooks';
import { Button } from '../../components/buttons.js';
import { Loaded } from '../../components/states.js';
import { useCatalogue } from '../../state/use-catalogue.js';
import { counted } from '../../text/format.js';
import {
  isChosen,
  matchingTypes,
  type TypeNode,
  treeOf,
  typesUnder,
  withChosen,
  withoutChosen,
} from '../../text/type-tree.js';

/** Up to this many types, the groups start unfolded. */
const FEW_TYPES = 12;

interface Choice {
  chosen: string[];
  /** While a search hides some types, a group stands only for those that show. */
  isSearching: boolean;
  startsOpen: boolean;
  add(entries: string[]): void;
  remove(entries: string[]): void;
}

interface TickProps {
  choice: Choice;
  /** What a tick chooses. */
  entries: string[];
  /** The known types that those take in. */
  types: string[];
  label: string;
  note: string | null;
}

function Tick({ choice: { chosen, add, remove }, entries, types, label, note }: TickProps) {
  const checked = entries.every((entry) => isChosen(chosen, entry));
  const isPartial = !checked && types.some((name) => isChosen(chosen, name));
  return (
    <label class="check">
      <input
        type="checkbox"
        aria-label={label}
        checked={checked}
        indeterminate={isPartial}
        onChange={() => (checked ? remove([...entries, ...types]) : add(entries))}
      />
      <span>{label}</span>
      <span class="muted">{note}</span>
    </label>
  );
}

function Leaf({ node: { name, description }, choice }: { node: TypeNode; choice: Choice }) {
  return (
    <li>
      <Tick choice={choice} entries={[name]} types={[]} label={name} note={description} />
    </li>
  );
}

function Group({ node, choice }: { node: TypeNode; choice: Choice }) {
  const types = node.children.flatMap(typesUnder);
  const [unfolded, setUnfolded] = useState(choice.startsOpen || types.some((name) => choice.chosen.includes(name)));
  const isOpen = unfolded || choice.isSearching;
  const pattern = `${node.name}.*`;
  return (
    <li>
      <button
        type="button"
        class="twist"
        aria-label={`Types of ${node.name}`}
        aria-expanded={isOpen}
        onClick={() => setUnfolded(!isOpen)}
      />
      <Tick
        choice={choice}
        entries={choice.isSearching ? types : [pattern]}
        types={types}
        label={pattern}
        note={choice.isSearching ? `${types.length} found` : `${counted(types.length, 'type')}, and any added later`}
      />
      {isOpen && (
        <ul>
          <Nodes nodes={node.children} choice={choice} />
        </ul>
      )}
    </li>
  );
}

function Nodes({ nodes, choice }: { nodes: TypeNode[]; choice: Choice }) {
  return (
    <>
      {nodes.flatMap((node) => [
        node.isType && <Leaf key={`type ${node.name}`} node={node} choice={choice} />,
        node.children.length > 0 && <Group key={`group ${node.name}`} node={node} choice={choice} />,
      ])}
    </>
  );
}

interface Props {
  value: string[];
  onChange(value: string[]): void;
}

/** The catalogue as a tree to tick. What it lacks can be typed. */
export function TypePicker({ value: chosen, onChange }: Props) {
  const catalogue = useCatalogue();
  const [typed, setTyped] = useState('');
  const text = typed.trim();
  const types = (catalogue.data ?? []).map(({ name, description, deprecated }) => ({
    name,
    description: deprecated ? `Deprecated. ${description ?? ''}` : description,
  }));
  const found = matchingTypes(types, text);
  const choice: Choice = {
    chosen,
    isSearching: text !== '',
    startsOpen: types.length <= FEW_TYPES,
    add: (entries) => onChange(withChosen(chosen, entries)),
    remove: (entries) => onChange(withoutChosen(chosen, entries, treeOf(types))),
  };
  const isKnown = types.some(({ name }) => name === text);
  function addTyped(): void {
    choice.add([text]);
    setTyped('');
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    // Half a name that finds types is a search, and not meant as one.
    if (text && (isKnown || text.includes('*') || found.length === 0)) addTyped();
  }

  return (
    <fieldset class="field">
      <legend>Event types</legend>
      <div class="picker">
        <input
          aria-label="Search event types"
          placeholder="Search, or enter a type or a pattern with *"
          spellcheck={false}
          autocomplete="off"
          value={typed}
          onInput={(event) => setTyped(event.currentTarget.value)}
          onKeyDown={onKeyDown}
        />
        <ul class="tree">
          {!text && (
            <li>
              <Tick choice={choice} entries={['*']} types={chosen} label="All events" note="Also types added later" />
            </li>
          )}
          <Loaded from={catalogue}>{() => <Nodes nodes={treeOf(found)} choice={choice} />}</Loaded>
          {text && !isKnown && (
            <li>
              {found.length === 0 && <span class="muted">No listed type matches.</span>}
              <Button look="quiet" onClick={addTyped}>
                Add “{text}” as typed
              </Button>
            </li>
          )}
        </ul>
        <div class="row chosen">
          {chosen.length === 0 && <span class="muted">None chosen yet</span>}
          {chosen.map((entry) => (
            <button
              key={entry}
              type="button"
              class="chip"
              aria-label={`Remove ${entry}`}
              onClick={() => onChange(chosen.filter((other) => other !== entry))}
            >
              {entry === '*' ? 'All events' : entry}
            </button>
          ))}
        </div>
      </div>
    </fieldset>
  );
}
