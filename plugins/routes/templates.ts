import Type from 'typebox';
import { previewTemplate } from '../../src/operations/templates.js';
import { accountIfAny, type Routes } from '../core/types.js';
import { Closed, EventName } from '../schemas/common.js';
import { Template } from '../schemas/sending.js';
import { catalogueReader } from './event-types.js';

export const templateRoutes: Routes = async (app, { services }) => {
  app.post(
    '/template/preview',
    {
      config: { access: ['account', 'admin'], changesNothing: true },
      schema: {
        tags: ['Subscriptions'],
        operationId: 'previewTemplate',
        summary: 'Show the body that a template makes of an event',
        body: Closed({
          template: Template,
          event_id: Type.Optional(Type.String({ maxLength: 100, description: 'A retained event.' })),
          event: Type.Optional(EventName),
          payload: Type.Optional(Type.Unknown({ description: "With `event`; the catalogue's example by default." })),
        }),
        response: { 200: Type.Object({ body: Type.String() }, { description: 'The exact text that would be sent.' }) },
      },
    },
    async (request) => {
      const { template, event_id: eventId, event: type, payload } = request.body;
      const sample = { eventId, type, payload: payload as Buffer | undefined, reader: catalogueReader(request) };
      return { body: (await previewTemplate(services, accountIfAny(request), template, sample)).toString() };
    },
  );
};
