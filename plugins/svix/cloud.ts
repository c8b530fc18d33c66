import type { FastifyRequest } from 'fastify';
import { notFound, Problem } from '../../src/domain/errors.js';
import type { Routes } from '../core/types.js';
import { answerAsSvix } from './errors.js';

/** The paths under /api/v1 that Svix's SDKs have and its open-source server lacks. */
const CLOUD_ROUTES = [
  /^app\/[^/]+\/(autoconfig|destination|integration|poller|polling-endpoint|events|inbound)\b/,
  /^app\/[^/]+\/endpoint\/[^/]+\/(attempt-stats|bulk-replay|replay-missing|transformation|oauth|mtls)\b/,
  /^app\/[^/]+\/msg\/(bulk-expunge|expunge-all-contents|precheck)\b/,
  /^auth\/(app\/[^/]+\/expire-all|stream)\b/,
  /^(background-task|connector|environment|management|operational-webhook|stats|stream|event-type\/import)\b/,
];

export function refuseCloudRoute(): never {
  throw new Problem(
    501,
    'not_implemented',
    "This route belongs to Svix's cloud service. Hooklane has the routes of its open-source server.",
  );
}

export function refuseOtherRoute({ method, url }: FastifyRequest): never {
  const path = url.replace(/^.*?\/api\/v1\//, '');
  if (CLOUD_ROUTES.some((route) => route.test(path))) refuseCloudRoute();
  throw notFound(`The Svix API has no ${method} route at this path.`);
}

/** The one part of the cloud that is not under /api/v1. */
export const svixIngestApi: Routes = async (app) => {
  app.setErrorHandler(answerAsSvix).setNotFoundHandler(refuseCloudRoute);
};
