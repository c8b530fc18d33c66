/** Works on the text of valid JSON, so that numbers, escapes and the order of keys stay as they were written. */

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;

const opens = (token?: string): boolean => token === '{' || token === '[';
const closes = (token?: string): boolean => token === '}' || token === ']';

/** The text of each member of an object by name, or of an array by index. */
export function membersOf(text: string): Map<string, string> {
  const members = new Map<string, string>();
  let depth = 0;
  let start = 0;
  let name: string | undefined;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (depth === 1 && (token === ':' || token === ',' || closes(token))) {
      const piece = text.slice(start, index).trim();
      if (token === ':') name = JSON.parse(piece);
      else if (piece) members.set(name ?? String(members.size), piece);
      start = index + 1;
    }
    if (opens(token) && depth++ === 0) start = index + 1;
    if (closes(token)) depth--;
  }
  return members;
}

export interface Piece {
  text: string;
  kind?: 'key' | 'string' | 'literal';
}

/** The same tokens with only the white space between them changed. */
export function indented(text: string): Piece[] {
  const tokens = text.match(TOKEN) ?? [];
  let depth = 0;
  const newLine = () => `\n${'  '.repeat(depth)}`;
  return tokens.map((token, i): Piece => {
    if (opens(token)) {
      depth++;
      return { text: closes(tokens[i + 1]) ? token : token + newLine() };
    }
    if (closes(token)) {
      depth--;
      return { text: opens(tokens[i - 1]) ? token : newLine() + token };
    }
    if (token === ',') return { text: `,${newLine()}` };
    if (token === ':') return { text: ': ' };
    if (!token.startsWith('"')) return { text: token, kind: 'literal' };
    return { text: token, kind: tokens[i + 1] === ':' ? 'key' : 'string' };
  });
}
