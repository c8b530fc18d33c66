import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { Problem } from '../../src/domain/errors.js';
import { toUtf8 } from '../../src/domain/text-encoding.js';
import type { BodyRule } from './types.js';

const inflate = promisify(unzip);
const INFLATERS = new Map([
  ['gzip', inflate],
  ['x-gzip', inflate],
  ['deflate', inflate],
  ['br', promisify(brotliDecompress)],
]);

function tooLarge({ maxBytes, limitName }: BodyRule, when = ''): Problem {
  const limit = `${maxBytes} bytes${limitName ? ` (${limitName})` : ''}`;
  return new Problem(413, 'body_too_large', `The body is over the limit of ${limit}${when}. Send less at once.`);
}

function collect(stream: Readable, rule: BodyRule): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    stream.on('data', (chunk: Buffer) => {
      // The rest keeps flowing and is dropped, so that a client that is still sending gets to read the refusal.
      if (bytes > rule.maxBytes) return;
      bytes += chunk.length;
      chunks.push(chunk);
      if (bytes > rule.maxBytes) reject(tooLarge(rule));
    });
    stream.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks.splice(0))));
    stream.on('error', () => reject(new Problem(400, 'incomplete_body', 'The connection ended before the body did.')));
  });
}

async function inflated(bytes: Buffer, encoding: string, rule: BodyRule): Promise<Buffer> {
  const inflater = INFLATERS.get(encoding);
  if (!inflater)
    throw new Problem(400, 'invalid_encoding', `Content-Encoding "${encoding}" is not supported. Use gzip or none.`);
  return inflater(bytes, { maxOutputLength: rule.maxBytes }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(rule, ' once inflated');
    throw new Problem(
      400,
      'invalid_encoding',
      `The body is not valid ${encoding}, which its Content-Encoding says it is.`,
    );
  });
}

/** The request's body as UTF-8, whatever its compression and charset. */
export async function readBody(stream: Readable, headers: IncomingHttpHeaders, rule: BodyRule): Promise<Buffer> {
  if (Number(headers['content-length']) > rule.maxBytes) throw tooLarge(rule);
  const sent = await collect(stream, rule);
  // No JSON starts with gzip's two marker bytes, so a compressed file is known without its header.
  const declared = headers['content-encoding']?.trim().toLowerCase();
  const encoding = declared || (sent[0] === 0x1f && sent[1] === 0x8b ? 'gzip' : 'identity');
  const bytes = encoding === 'identity' || sent.length === 0 ? sent : await inflated(sent, encoding, rule);
  const text = toUtf8(bytes, /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(headers['content-type'] ?? '')?.[1]);
  if (text.length > rule.maxBytes) throw tooLarge(rule, ' once turned into UTF-8');
  return text;
}
