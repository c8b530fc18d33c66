import { readFileSync, statSync } from 'node:fs';
import type { Parser } from './parsers.js';

const MAX_LOGO_BYTES = 1024 * 1024;

/** Known by their first bytes, since a mounted file often has no ending. */
const IMAGE_TYPES: [type: string, start: RegExp][] = [
  ['image/png', /^\x89PNG/],
  ['image/jpeg', /^\xff\xd8\xff/],
  ['image/gif', /^GIF8/],
  ['image/webp', /^RIFF.{4}WEBP/s],
  ['image/svg+xml', /<svg[\s>]/],
];

/** In the form that browsers send. It goes into a Content-Security-Policy, so the host's characters are checked. */
export const origin: Parser<string> = {
  expects: 'an origin such as https://app.example.com, without a path or *',
  read(value) {
    const url = URL.canParse(value) ? new URL(value) : undefined;
    return url && url.href === `${url.origin}/` && /^https?:\/\/[\w.:[\]-]+$/.test(url.origin) ? url.origin : undefined;
  },
};

/** As `#rrggbb`. */
export const color: Parser<string> = {
  expects: 'a colour such as #0f766e',
  read(value) {
    const digits = /^#?([\da-f]{3}|[\da-f]{6})$/.exec(value.toLowerCase())?.[1];
    return digits && `#${digits.length === 3 ? digits.replace(/./g, '$&$&') : digits}`;
  },
};

export const logoFile: Parser<{ type: string; bytes: Buffer }> = {
  expects: 'the path of a readable SVG, PNG, JPEG, GIF or WebP file of up to 1 MB',
  read(path) {
    try {
      if (statSync(path).size > MAX_LOGO_BYTES) return undefined;
      const bytes = readFileSync(path);
      const [type] = IMAGE_TYPES.find(([, start]) => start.test(bytes.toString('latin1', 0, 4096))) ?? [];
      return type ? { type, bytes } : undefined;
    } catch {
      return undefined;
    }
  },
};
