import t from 'tap';
import { countEvents, read, readAll, refused, refusedField } from '../support/api-answers.js';
import { apiAt, expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';

const hooklane = await startProcesses(t, { workers: 0 });
const { producer } = hooklane;
const other = apiAt((await hooklane.start('api')).url).producer;
const account = await hooklane.account();

const INVOICE = {
  type: 'object',
  required: ['amount'],
  properties: { amount: { type: 'integer' }, lines: { type: 'array', items: { type: 'string', format: 'email' } } },
};
const warningsFor = async (event) => (await account.subscribe(event, hooklane.url)).warnings;

t.test('an empty catalogue warns of nothing', async (t) => {
  t.same(await read(account, '/event-types'), { data: [], next: null });
  t.same(await warningsFor('anything'), []);
});

t.test('types are written, replaced, listed by name and removed', async (t) => {
  const fields = { description: 'Paid in full.', example: { amount: 1 }, schema: INVOICE };
  const created = await expectStatus(201, producer.put('/event-types/invoice.paid', fields));
  t.hasStrict(created, { name: 'invoice.paid', ...fields });
  t.strictSame(await read(other, '/event-types/invoice.paid'), created);

  await expectStatus(201, producer.put('/event-types/b%2Fc', { description: 'old' }));
  t.hasStrict(await expectStatus(200, other.put('/event-types/b%2Fc')), { description: null, schema: null });
  await expectStatus(201, other.put('/event-types/a'));
  const names = async () => (await readAll(account, '/event-types', 2)).map(({ name }) => name);
  t.same(await names(), ['a', 'b/c', 'invoice.paid']);

  t.equal((await other.delete('/event-types/a')).status, 204);
  await refused(t, producer.delete('/event-types/a'), 404, 'not_found');
  await refused(t, account.get('/event-types/a'), 404, 'not_found');
  t.same(await names(), ['b/c', 'invoice.paid']);
});

t.test('a payload that fails its schema is refused by every API, with its path', async (t) => {
  const before = await countEvents(hooklane);
  const event = 'invoice.paid';
  for (const [payload, detail] of [
    [{}, /^payload.amount is required/],
    [{ amount: '1' }, /^payload.amount must be a whole number/],
    [{ amount: 1, lines: ['x'] }, /^payload.lines\[0\] must match format "email"/],
    [null, /^payload must be an object/],
  ]) {
    for (const api of [producer, other]) {
      await refused(t, api.post('/trigger', { event, payload }), 400, 'payload_mismatch', detail);
    }
  }
  const batch = [{ amount: 1 }, {}].map((payload) => ({ event, payload }));
  await refused(t, other.post('/trigger/batch', batch), 400, 'payload_mismatch', /^Item \[1\].*payload.amount/);
  t.equal(await countEvents(hooklane), before);
  t.equal((await other.post('/trigger', batch[0])).status, 202);
  t.equal((await other.post('/trigger', { event: 'not.listed', payload: 1 })).status, 202);
});

t.test('a change through one API holds for the very next trigger through another', async (t) => {
  const statusOfTrigger = async () => (await other.post('/trigger', { event: 'moving', payload: 'text' })).status;
  t.equal(await statusOfTrigger(), 202);
  for (const [type, status] of [
    ['number', 400],
    ['string', 202],
    ['object', 400],
  ]) {
    t.ok((await producer.put('/event-types/moving', { schema: { $id: 'urn:test:moving', type } })).body.schema);
    t.equal(await statusOfTrigger(), status, type);
  }
  await producer.delete('/event-types/moving');
  t.equal(await statusOfTrigger(), 202);
});

t.test('a schema is read in the dialect that it names', async (t) => {
  const tuple = [{ const: 'a' }];
  for (const [schema, payload, detail] of [
    [{ $schema: 'http://json-schema.org/draft-07/schema#', items: tuple }, ['b'], /^payload\[0\] must be "a"/],
    [{ $schema: 'https://json-schema.org/draft-07/schema', items: tuple }, ['b'], /^payload\[0\] must be "a"/],
    [{ $schema: 'https://json-schema.org/draft/2019-09/schema', items: tuple }, ['b'], /^payload\[0\]/],
    [{ prefixItems: tuple }, ['b'], /^payload\[0\]/],
    [{ unevaluatedProperties: false }, { x: 1 }, /^payload.x is not a known field/],
  ]) {
    await producer.put('/event-types/dialect', { schema });
    await refused(t, other.post('/trigger', { event: 'dialect', payload }), 400, 'payload_mismatch', detail);
  }
});

t.test('a bad entry is refused and not stored', async (t) => {
  for (const [body, detail] of [
    [{ schema: { type: 'text' } }, /^schema is not a usable JSON Schema/],
    [{ schema: { $ref: 'other.json' } }, /^schema is not a usable JSON Schema/],
    [{ schema: { $ref: '#' } }, /^schema is not a usable JSON Schema/],
    [{ schema: { $schema: 'http://json-schema.org/draft-04/schema#' } }, /another dialect/],
    [{ schema: 'object' }, /^schema must be/],
    [{ schema: INVOICE, example: {} }, /^example.amount is required/],
  ]) {
    await refusedField(t, producer.put('/event-types/bad', body), detail);
  }
  await refusedField(t, producer.put('/event-types/hooklane.mine'), /^name cannot start/);
  await refusedField(t, producer.put('/event-types/a.*'), /^name must be/);
  await refused(t, other.get('/event-types/bad'), 404, 'not_found');
});

t.test('subscribing to a type that the catalogue lacks succeeds, and suggests the nearest', async (t) => {
  t.match(await warningsFor('invoice.payed'), [/"invoice.payed" matches no type.*Did you mean "invoice.paid"\?/]);
  t.match(await warningsFor('invoices.*'), [/Did you mean "invoice.paid"\?/]);
  for (const known of ['invoice.paid', 'invoice.*', '*', 'hooklane.*']) t.same(await warningsFor(known), [], known);
});
