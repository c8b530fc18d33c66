import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from 'fastify';
import type { Network } from '../src/domain/address-policy.js';
import { Problem } from '../src/domain/errors.js';
import { limits } from '../src/domain/limits.js';
import type { Settings } from '../src/settings/settings.js';
import { answerWithProblem, problemBody, refuseUnknownRoute } from './core/errors.js';

const MAX_HEADER_BYTES = 16 * 1024;
/** Longer than the minute for which most load balancers keep an idle connection. */
const KEEP_ALIVE_MS = 72_000;

/** Fastify refuses a prefix of 0 bits, so "every address" is given as its two halves. */
function proxyRanges([address, bits]: Network): string[] {
  if (bits > 0) return [`${address}/${bits}`];
  return address.kind() === 'ipv4' ? ['0.0.0.0/1', '128.0.0.0/1'] : ['::/1', '8000::/1'];
}

function clientProblem(code: string, { requestTimeoutMs }: Settings): Problem {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    return new Problem(
      408,
      'request_timeout',
      `The request took over ${requestTimeoutMs} ms to arrive (WEBHOOK_REQUEST_TIMEOUT).`,
    );
  }
  if (code === 'HPE_HEADER_OVERFLOW') {
    return new Problem(
      431,
      'headers_too_large',
      `The URL and headers are over the limit of ${MAX_HEADER_BYTES} bytes.`,
    );
  }
  return new Problem(400, 'bad_request', 'The request is not valid HTTP.');
}

/** Answers a request that never reached a route. */
function refuseClient(problem: Problem, socket: Socket): void {
  const body = problemBody(problem);
  const head = `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}\r\nconnection: close\r\ncontent-type: application/problem+json`;
  if (socket.writable) socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  setTimeout(() => socket.destroy(), 500).unref();
}

/** The HTTP server that Hooklane's own commands put the plugins on. It is not yet listening. */
export function createServer(settings: Settings, log: FastifyBaseLogger): FastifyInstance {
  const { requestTimeoutMs: requestTimeout } = settings;
  const app = Fastify({
    loggerInstance: log,
    // A line for every request would cost more than serving it, and a URL can hold a user_id.
    logController: new LogController({ disableRequestLogging: true }),
    childLoggerFactory: (logger) => logger,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: limits.url },
    trustProxy: settings.trustedProxies?.flatMap(proxyRanges) ?? false,
    requestTimeout,
    keepAliveTimeout: KEEP_ALIVE_MS,
    // Requests that are already on a connection are served while the server stops.
    return503OnClosing: false,
    http: {
      requestTimeout,
      headersTimeout: requestTimeout,
      connectionsCheckingInterval: Math.min(requestTimeout, 1000),
      maxHeaderSize: MAX_HEADER_BYTES,
    },
    frameworkErrors: (error, request, reply) => void answerWithProblem(error, request, reply),
    clientErrorHandler: (error, socket) => refuseClient(clientProblem(error.code, settings), socket),
  });
  app.removeAllContentTypeParsers();
  app.setErrorHandler(answerWithProblem).setNotFoundHandler(refuseUnknownRoute);
  // A connection that is busy when the server starts to stop would otherwise stay open for its keep-alive time.
  app.addHook('preClose', async () => {
    const timer = setInterval(() => app.server.closeIdleConnections(), 50).unref();
    app.server.once('close', () => clearInterval(timer));
  });
  return app;
}
