/** A step of dotted type names, such as `invoice` above `invoice.paid`. It can be a type and a group at once. */
export interface TypeNode {
  name: string;
  isType: boolean;
  description: string | null;
  children: TypeNode[];
}

type Described = Pick<TypeNode, 'name' | 'description'>;

export function treeOf(types: Described[]): TypeNode[] {
  const roots: TypeNode[] = [];
  const nodes = new Map<string, TypeNode>();
  function nodeAt(name: string): TypeNode {
    const known = nodes.get(name);
    if (known) return known;
    const dot = name.lastIndexOf('.');
    const node = { name, isType: false, description: null, children: [] };
    nodes.set(name, node);
    (dot > 0 ? nodeAt(name.slice(0, dot)).children : roots).push(node);
    return node;
  }
  for (const { name, description } of types) Object.assign(nodeAt(name), { isType: true, description });
  return roots;
}

export function typesUnder(node: TypeNode): string[] {
  return [...(node.isType ? [node.name] : []), ...node.children.flatMap(typesUnder)];
}

/** As the server reads a pattern: `*` stands for any run of characters. */
export function covers(pattern: string, name: string): boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return pattern === name;
  let offset = name.startsWith(first) ? first.length : -1;
  for (const part of middle) {
    const found = offset < 0 ? -1 : name.indexOf(part, offset);
    offset = found < 0 ? -1 : found + part.length;
  }
  return offset >= 0 && name.length - last.length >= offset && name.endsWith(last);
}

/** The types that a pattern takes in, or whose name and description have every word of the text. */
export function matchingTypes<T extends Described>(types: T[], text: string): T[] {
  if (text.includes('*')) return types.filter(({ name }) => covers(text, name));
  const wanted = text.toLowerCase().split(/\s+/);
  return types.filter(({ name, description }) =>
    wanted.every((word) => `${name} ${description ?? ''}`.toLowerCase().includes(word)),
  );
}

export function isChosen(chosen: string[], name: string): boolean {
  return chosen.some((pattern) => covers(pattern, name));
}

/** The choice with these types or patterns in it, and without the entries that they make needless. */
export function withChosen(chosen: string[], added: string[]): string[] {
  const fresh = added.filter((entry) => !isChosen(chosen, entry));
  return [...chosen.filter((entry) => !isChosen(fresh, entry)), ...fresh];
}

/** The choice without these types. A pattern that took one in gives way to the rest of what it stood for. */
export function withoutChosen(chosen: string[], removed: string[], tree: TypeNode[]): string[] {
  const isHit = (entry: string): boolean => removed.some((name) => covers(entry, name));
  function restOf(pattern: string, nodes: TypeNode[]): string[] {
    return nodes.flatMap(({ name, isType, children }) => {
      const group = `${name}.*`;
      const isWhole = children.length > 0 && covers(pattern, group) && !isHit(group);
      const self = isType && covers(pattern, name) && !isHit(name) ? [name] : [];
      return [...self, ...(isWhole ? [group] : restOf(pattern, children))];
    });
  }
  return [...new Set(chosen.flatMap((entry) => (isHit(entry) ? restOf(entry, tree) : [entry])))];
}
