import { expectStatus } from './client.js';

/** Asserts that a call is answered with problem details of this status and code, whose detail matches. */
export async function refused(t, call, status, code, detail = /./) {
  const answer = await call;
  t.match(
    { status: answer.status, type: answer.headers.get('content-type'), body: answer.body },
    { status, type: /^application\/problem\+json/, body: { status, code: new RegExp(`^${code}$`), detail } },
    `${status} ${code} ${detail}`,
  );
  return answer;
}

export function refusedField(t, call, detail) {
  return refused(t, call, 400, 'invalid_field', detail);
}

/** The body of a GET that must succeed. */
export function read(client, path) {
  return expectStatus(200, client.get(path));
}

/** Every item of a list, read in pages of `limit`. */
export async function readAll(client, path, limit) {
  const items = [];
  for (let cursor = ''; cursor !== null; ) {
    const page = await read(client, `${path}${path.includes('?') ? '&' : '?'}limit=${limit}&cursor=${cursor}`);
    if (page.data.length > limit) throw new Error(`A page of ${path} has ${page.data.length} items`);
    items.push(...page.data);
    cursor = page.has_more === false || page.next === null ? null : encodeURIComponent(page.next);
  }
  return items;
}

export async function countEvents({ admin }) {
  return (await read(admin, '/admin/status')).events_accepted;
}

export const idsOf = (items) => items.map(({ id }) => id);
export const eventIdsOf = (items) => items.map(({ event_id: id }) => id);
