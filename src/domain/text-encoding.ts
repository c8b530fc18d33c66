import { isUtf8 } from 'node:buffer';
import { Problem } from './errors.js';

const BYTE_ORDER_MARKS: [encoding: string, mark: Buffer][] = [
  ['utf-8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf-32', Buffer.from([0xff, 0xfe, 0, 0])],
  ['utf-32', Buffer.from([0, 0, 0xfe, 0xff])],
  ['utf-16le', Buffer.from([0xff, 0xfe])],
  ['utf-16be', Buffer.from([0xfe, 0xff])],
];

/** Bytes 0x80 to 0x9f of windows-1252, which some Node releases decode as Latin-1 control characters. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** JSON and settings start with an ASCII character, so a zero in the first two bytes gives UTF-16 away. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  if (bytes[0] === 0 && bytes[1]) return 'utf-16be';
  return bytes[0] && bytes[1] === 0 ? 'utf-16le' : undefined;
}

function notValidAs(encoding: string, place = ''): Problem {
  const cure = 'Save the text as UTF-8, or name its encoding as the charset of the Content-Type.';
  return new Problem(400, 'invalid_encoding', `The bytes are not valid ${encoding.toUpperCase()}${place}. ${cure}`);
}

/** Decoding replaces the bad bytes, so the text first differs from itself, written again, where they are. */
function firstLineNotUtf8(bytes: Buffer): number {
  const rewritten = Buffer.from(bytes.toString());
  let line = 1;
  for (let i = 0; i < bytes.length && bytes[i] === rewritten[i]; i++) if (bytes[i] === 0x0a) line++;
  return line;
}

function decode(bytes: Buffer, encoding: string): string {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new Problem(400, 'invalid_encoding', `The charset "${encoding}" is not supported. Use UTF-8.`);
  }
  if (decoder.encoding === 'windows-1252') {
    if (encoding.endsWith('ascii') && bytes.some((byte) => byte > 0x7f)) throw notValidAs(encoding);
    return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
  }
  try {
    return decoder.decode(bytes);
  } catch {
    throw notValidAs(encoding);
  }
}

/** Text as UTF-8 with no byte-order mark. A mark overrules the declared charset; no byte is ever replaced. */
export function toUtf8(bytes: Buffer, declaredCharset = 'utf-8'): Buffer {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, i) => bytes[i] === byte));
  const text = marked ? bytes.subarray(marked[1].length) : bytes;
  const encoding = marked?.[0] ?? unmarkedUtf16(bytes) ?? declaredCharset.toLowerCase();
  if (encoding !== 'utf-8' && encoding !== 'utf8') return Buffer.from(decode(text, encoding));
  if (!isUtf8(text)) throw notValidAs('utf-8', ` on line ${firstLineNotUtf8(text)}`);
  return text;
}
