import type { RouteOptions } from 'fastify';
import Type from 'typebox';

export const Problem = Type.Object(
  {
    type: Type.String(),
    title: Type.String(),
    status: Type.Integer(),
    code: Type.String({ description: 'A stable word for programs.', examples: ['invalid_field'] }),
    detail: Type.String({ description: 'For people: names the field and the cure.' }),
  },
  { description: 'RFC 9457 problem details.' },
);

const content = { 'application/problem+json': { schema: Problem } };
const headers = { 'retry-after': Type.Integer({ description: 'Seconds to wait.' }) };

/** The errors that follow from what a route takes and who may call it. `default` stands for the rest. */
export function problemResponses({ url, schema = {}, config }: RouteOptions): Record<string, object> {
  const needsToken = !config?.access?.includes('public');
  const forAccounts = config?.access?.includes('account');
  const problems: [applies: unknown, status: number | 'default', description: string][] = [
    [schema.body ?? schema.querystring ?? forAccounts, 400, 'The input is not valid.'],
    [needsToken, 401, 'The token is missing, wrong or of another kind.'],
    [forAccounts, 403, 'The token may not do this, or the account is suspended.'],
    [url.includes(':') || forAccounts, 404, "It is unknown, or another account's."],
    [schema.body, 413, 'The body is too large.'],
    [needsToken, 429, 'Too many requests, or too many wrong tokens.'],
    [needsToken, 503, 'Redis is unavailable or full, or the archive is away.'],
    [true, 'default', 'Another problem, such as a 409 conflict.'],
  ];
  return Object.fromEntries(
    problems
      .filter(([applies]) => applies)
      .map(([, status, description]) => [
        status,
        { description, content, ...(status === 429 || status === 503 ? { headers } : {}) },
      ]),
  );
}
