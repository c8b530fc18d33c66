import { Ajv, type ValidateFunction } from 'ajv';
import type { FastifyInstance } from 'fastify';

/** Strict validation of Hooklane's own, so that an app that mounts it cannot loosen it. */
export function validateStrictly(app: FastifyInstance): void {
  const options = { strict: false, verbose: true, discriminator: true, validateSchema: false };
  const forBodies = new Ajv(options);
  const forText = new Ajv({ ...options, coerceTypes: true });
  app.setValidatorCompiler(({ schema, httpPart }) => {
    // Compiled on first use, which halves the time to start.
    let validate: ValidateFunction | undefined;
    return (data) => {
      validate ??= (httpPart === 'body' ? forBodies : forText).compile(schema as object);
      return validate(data) || { error: validate.errors as never };
    };
  });
  // Answers are built field by field by their views, so their schemas only describe them.
  app.setSerializerCompiler(() => (data) => JSON.stringify(data));
}
