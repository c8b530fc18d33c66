import { parse as parseDotenv } from 'dotenv';

/** Stand-ins for characters that dotenv would interpret. No environment variable can hold a NUL. */
const HASH = '\0h';
const BACKSLASH = '\0b';

const ASSIGNMENT = /^(\s*(?:export\s+)?\w+\s*(?:=|:\s))(.*)$/;
const MEANT_AS_ASSIGNMENT = /^\s*(?:\w+\s+|\$env:)?(WEBHOOK_\w+)\b\s*\S/;

export interface EnvFile {
  values: Record<string, string>;
  /** Lines that would be misread. They never quote the value, which may be a secret. */
  faults: { variable: string; message: string }[];
}

/** dotenv cuts a password at any `#`, where shells and Compose want a space first, and it breaks `"C:\new"` in two. */
function protect(line: string): string {
  const [, head, value = ''] = ASSIGNMENT.exec(line) ?? [];
  if (!head) return line;
  return head + (/^\s*["'`]/.test(value) ? value.replace(/\\(?=[nr])/g, BACKSLASH) : value.replace(/(?<!\s)#/g, HASH));
}

function faultOf(line: string, value: string | undefined): string | undefined {
  const written = ASSIGNMENT.exec(line)?.[2]?.trim();
  if (written === undefined || value === undefined) return 'must be written as NAME=value';
  if (value.includes('\ufffd')) return 'holds bytes that are not valid UTF-8. Save the file as UTF-8';
  if (/^[“”‘’„]/.test(written)) return 'is in typographic quotes. Use " or none';
  if (/^["'`]/.test(written) && value[0] === written[0])
    return 'has a quote that is not closed at the end of the value';
  if (!written.startsWith("'") && /\$\{\w+[^}]*\}/.test(value))
    return 'refers to another variable, which is not expanded. Write the value, in single quotes if it is meant as it stands';
  return undefined;
}

export function parseEnvFile(text: string): EnvFile {
  const lines = text.split(/\r\n?|\n/);
  const values = parseDotenv(lines.map(protect).join('\n'));
  for (const [name, value] of Object.entries(values)) {
    values[name] = value.replaceAll(HASH, '#').replaceAll(BACKSLASH, '\\');
  }
  const faults = lines.flatMap((line, index) => {
    const variable = MEANT_AS_ASSIGNMENT.exec(line)?.[1];
    const fault = variable && faultOf(line, values[variable]);
    return fault ? { variable, message: `line ${index + 1}: ${variable} ${fault}.` } : [];
  });
  return { values, faults };
}
