import { createReadStream, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf } from '../src/domain/errors.js';
import { CommandError } from './failure.js';
import { terminal } from './output/terminal.js';

const CHUNK_BYTES = 1024 * 1024;
/** Enough to tell gzip and every byte-order mark. */
const HEAD_BYTES = 4;

type Chunks = AsyncIterable<Buffer>;

export interface Input {
  /** How errors name it. */
  name: string;
  /** The likely cure when it is not valid JSON. */
  advice?: string;
  /** UTF-8, if the input is valid. */
  chunks: Chunks;
  /** How much has been read, from 0 to 1, where the size is known. */
  share(): number | undefined;
}

/** The first bytes, and all the chunks from the start. */
async function peek(chunks: Chunks): Promise<[head: Buffer, all: Chunks]> {
  const rest = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const { done, value } = await rest.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return [head, all()];
}

async function inflated(chunks: Chunks): Promise<Chunks> {
  const [head, all] = await peek(chunks);
  // A failure reaches the reader through the stream that is returned.
  return head[0] === 0x1f && head[1] === 0x8b ? pipeline(Readable.from(all), createGunzip(), () => {}) : all;
}

const PACKINGS = { zip: '504b0304', zstd: '28b52ffd', xz: 'fd377a58', bzip2: '425a68' };

function refuseOtherPackings(head: Buffer): void {
  const start = head.toString('hex', 0, HEAD_BYTES);
  const [packing] = Object.entries(PACKINGS).find(([, mark]) => start.startsWith(mark)) ?? [];
  if (packing) throw new Error(`it is packed with ${packing}. Unpack it first; only gzip is read as it is`);
}

/** By its mark, or by the zero beside JSON's first character, which is ASCII. */
function wideEncoding([first, second, third, fourth]: Buffer): string | undefined {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) throw new Error('it is UTF-32. Save it as UTF-8');
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : undefined;
}

async function* asUtf8(raw: Chunks, name: string): Chunks {
  try {
    const [head, chunks] = await peek(await inflated(raw));
    refuseOtherPackings(head);
    const encoding = wideEncoding(head);
    if (encoding) {
      const decoder = new TextDecoder(encoding, { fatal: true });
      for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
      yield Buffer.from(decoder.decode());
    } else yield* chunks;
  } catch (error) {
    throw new CommandError(`${name} cannot be read: ${messageOf(error)}.`);
  }
}

export function argumentInput(text: string): Input {
  const advice = `Single quotes keep the shell away from it, as in '{"a":1}' or '"text"'.`;
  return { name: 'The payload', advice, chunks: Readable.from([Buffer.from(text)]), share: () => undefined };
}

/** A file, or standard input for `-`. It is streamed, and may be gzipped or in UTF-16. */
export function fileInput(path: string, name = path === '-' ? 'Standard input' : path): Input {
  if (path === '-') return { name, chunks: asUtf8(terminal.in, name), share: () => undefined };
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  let read = 0;
  async function* raw(): Chunks {
    for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
      read += chunk.length;
      yield chunk;
    }
  }
  return { name, chunks: asUtf8(raw(), name), share: () => (size ? Math.min(read / size, 1) : undefined) };
}
