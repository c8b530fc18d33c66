/** A payload that is JSON text already. It is sent as written, so large numbers and the order of keys survive. */
export class RawJson {
  constructor(readonly text: string) {
    // Text that is not one whole value could add fields to the request around it.
    JSON.parse(text);
  }
}

export function eventJson({ payload, ...fields }: { payload: unknown }): string {
  if (!(payload instanceof RawJson)) return JSON.stringify({ ...fields, payload });
  return `${JSON.stringify({ ...fields, payload: 0 }).slice(0, -'0}'.length)}${payload.text}}`;
}

/** A header holds bytes, and the server reads them as UTF-8. */
export function idempotencyHeader(key: string | undefined): string {
  if (key) return String.fromCharCode(...new TextEncoder().encode(key));
  // `crypto.randomUUID` is missing on pages that are served without TLS.
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (word) => word.toString(36)).join('-');
}
