// Writes the table of docs/settings.md from the settings schema. A test fails when the two differ.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { schema } from '../dist/src/settings/schema.js';

export const SETTINGS_DOC = new URL('../docs/settings.md', import.meta.url);

/** @returns {string} The page with its table brought up to date. */
export function currentSettingsDoc() {
  const rows = Object.values(schema).map(({ variable, secret, default: value, description }) => {
    return `| \`${variable}\`${secret ? ' (secret)' : ''} | ${value ? `\`${value}\`` : ''} | ${description} |\n`;
  });
  const table = `| variable | default | meaning |\n| --- | --- | --- |\n${rows.join('')}`;
  return readFileSync(SETTINGS_DOC, 'utf8').replace(/^\| variable .*\n(\|.*\n)*/m, () => table);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(SETTINGS_DOC, currentSettingsDoc());
