import type { components, operations } from './generated/api.js';
import type { ROUTES } from './generated/routes.js';

export type { components, operations, paths } from './generated/api.js';

export type Account = components['schemas']['Account'];
export type Subscription = components['schemas']['Subscription'];
export type Attempt = components['schemas']['Attempt'];
/** The body of a delivery in the default format. */
export type Envelope = components['schemas']['Envelope'];

/** An `operationId` of the OpenAPI document. */
export type Operation = keyof typeof ROUTES;

type JsonOf<T> = T extends { content: { 'application/json': infer Json } } ? Json : never;
type Responses<Op extends Operation> = operations[Op]['responses'];
type Successes<Op extends Operation> = Responses<Op>[keyof Responses<Op> & (200 | 201 | 202 | 204)];
type ContentOf<T> = T extends { content: infer Content } ? Content[keyof Content] : undefined;

export type Answer<Op extends Operation> = ContentOf<Successes<Op>>;
export type Body<Op extends Operation> = JsonOf<NonNullable<operations[Op]['requestBody']>>;
export type Query<Op extends Operation> = NonNullable<operations[Op]['parameters']['query']>;
type Path<Op extends Operation> = NonNullable<operations[Op]['parameters']['path']>;

/** The operations that answer with a page. */
export type ListOperation = {
  [Op in Operation]: Answer<Op> extends { data: unknown[]; next: string | null } ? Op : never;
}[Operation];
export type Item<Op extends Operation> = Answer<Op> extends { data: (infer Element)[] } ? Element : never;

/** A field that is absent when there is nothing to give, and optional when all of its own fields are. */
type Field<Name extends string, Value, Also = never> = [Value] extends [never]
  ? { [_ in Name]?: undefined }
  : Record<never, never> extends Value
    ? { [_ in Name]?: Value | Also | undefined }
    : { [_ in Name]: Value | Also };

export interface CallOptions {
  headers?: Record<string, string> | undefined;
  signal?: AbortSignal | undefined;
}

/** A body that is a string or bytes is sent as it is. */
export type Input<Op extends Operation> = CallOptions &
  Field<'path', Path<Op>> &
  Field<'query', Query<Op>> &
  Field<'body', Body<Op>, string | Uint8Array>;

export type Arguments<Op extends Operation> =
  Record<never, never> extends Input<Op> ? [input?: Input<Op>] : [input: Input<Op>];
