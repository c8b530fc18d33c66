import { invalid } from './errors.js';
import { JsonSlicer } from './json-slicer.js';
import { limits } from './limits.js';

export interface TemplateInput {
  id: string;
  type: string;
  time: string;
  payload: Buffer;
}

/** A value that the template reads, with those below it. Placeholders with the same path share one. */
class Field {
  readonly children = new Map<string, Field>();

  at(steps: string[]): Field {
    return steps.reduce<Field>((parent, step) => {
      const child = parent.children.get(step) ?? new Field();
      parent.children.set(step, child);
      return child;
    }, this);
  }
}

/** Bytes to copy, or a field to fill in: as a JSON value, or as text inside a string. */
type Piece = Buffer | { field: Field; asText: boolean };

const JSON_STRING = /"(?:[^"\\]|\\.)*":?/g;
/** `{{DATE(…)}}` and `{{TIME(…)}}` belong to Teams' cards, and are left to them. */
const PLACEHOLDER = /\{\{(?!DATE\(|TIME\()([^{}]*)\}\}/;
const NULL = Buffer.from('null');
const NOTHING = Buffer.alloc(0);
const QUOTE = 0x22;

function escaped(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** Outside Buffer's shared pool, of which a template that is kept would keep 8 KB for each piece. */
function kept(text: string): Buffer {
  return Buffer.alloc(Buffer.byteLength(text), text);
}

function textOf(value: Buffer): Buffer {
  return value[0] === QUOTE ? value.subarray(1, -1) : Buffer.from(escaped(value.toString()));
}

/** One pass over the payload, however many paths there are. */
function collect(slicer: JsonSlicer, bytes: Buffer, field: Field, found: Map<Field, Buffer>): void {
  const start = slicer.nextOffset();
  const visit = (step: string): void => {
    const child = field.children.get(step);
    if (child) collect(slicer, bytes, child, found);
    else slicer.value();
  };
  let index = 0;
  if (field.children.size === 0) slicer.value();
  else if (slicer.atArray()) slicer.items(() => visit(String(index++)));
  else if (slicer.atObject()) slicer.fields(visit);
  else slicer.value();
  found.set(field, bytes.subarray(start, slicer.position));
}

/** A body with placeholders. Values are spliced in as the producer's bytes, and are never searched for more. */
export class Template {
  private readonly root = new Field();
  private readonly pieces: Piece[] = [];

  /** Takes compact JSON, and throws the 400 that names a placeholder that it does not know. */
  constructor(json: string) {
    let copied = 0;
    for (const { 0: token, index } of json.matchAll(JSON_STRING)) {
      const isName = token.endsWith(':');
      const quoted = isName ? token.slice(0, -1) : token;
      const parts = (JSON.parse(quoted) as string).split(PLACEHOLDER);
      if (parts.length === 1) continue;
      this.pieces.push(kept(json.slice(copied, index)), ...this.piecesOfString(parts, isName));
      copied = index + quoted.length;
    }
    this.pieces.push(kept(json.slice(copied)));
  }

  /** Undefined when the output would be over the limit. */
  render(event: TemplateInput): Buffer | undefined {
    const values = this.valuesOf(event);
    const output: Buffer[] = [];
    let length = 0;
    for (const piece of this.pieces) {
      let bytes = Buffer.isBuffer(piece) ? piece : values.get(piece.field);
      if (!Buffer.isBuffer(piece) && piece.asText) bytes = bytes ? textOf(bytes) : NOTHING;
      output.push(bytes ?? NULL);
      length += (bytes ?? NULL).length;
      if (length > limits.renderedBytes) return undefined;
    }
    return Buffer.concat(output, length);
  }

  private valuesOf({ id, type, time, payload }: TemplateInput): Map<Field, Buffer> {
    const values = new Map<Field, Buffer>();
    const facts: Record<string, string> = { id, event: type, time };
    for (const [name, field] of this.root.children) {
      if (name !== 'payload') values.set(field, Buffer.from(JSON.stringify(facts[name])));
      else if (field.children.size === 0) values.set(field, payload);
      else collect(new JsonSlicer(payload), payload, field, values);
    }
    return values;
  }

  /** `parts` are text and the insides of placeholders in turn. */
  private piecesOfString(parts: string[], isName: boolean): Piece[] {
    const [before, only = '', after] = parts;
    if (!isName && parts.length === 3 && before === '' && after === '')
      return [{ field: this.fieldOf(only), asText: false }];
    return parts.map((part, i) => {
      if (i % 2 === 1) return { field: this.fieldOf(part), asText: true };
      return kept(`${i === 0 ? '"' : ''}${escaped(part)}${i === parts.length - 1 ? '"' : ''}`);
    });
  }

  private fieldOf(inside: string): Field {
    const steps = inside.trim().split('.');
    const [name = '', ...path] = steps;
    const isKnown = name === 'payload' ? !path.includes('') : ['event', 'id', 'time'].includes(inside.trim());
    if (isKnown) return this.root.at(steps);
    throw invalid(
      `template has {{${inside.slice(0, 100)}}}, which is no placeholder. Use {{event}}, {{id}}, {{time}}, {{payload}} or a dotted path such as {{payload.lines.0.sku}}.`,
    );
  }
}

/** The compact JSON in which a template is stored, or the 400 that names its first fault. */
export function checkedTemplate(value: unknown): string {
  const json = JSON.stringify(value, (key, item: unknown) => {
    if (typeof item !== 'number' || Math.abs(item) <= Number.MAX_SAFE_INTEGER) return item;
    throw invalid(`template has a number beyond 2^53 at "${key}", which would lose digits. Use a string.`);
  });
  if (Buffer.byteLength(json) > limits.templateBytes)
    throw invalid(`template is over the limit of ${limits.templateBytes} bytes.`);
  new Template(json);
  return json;
}
