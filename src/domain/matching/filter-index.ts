import { type Filter, type Predicate, valueUnder } from '../filter.js';
import { limits } from '../limits.js';
import { type Clue, cluesOf, MEMBER, type Step, testFor } from './clues.js';
import { MultiMap } from './multi-map.js';

/** The filters that have a clue at one path. */
class PathNode<Item extends object> {
  readonly children = new Map<Step, PathNode<Item>>();
  readonly byValue = new MultiMap<unknown, Item>();
  readonly byTest = new Map<Item, Predicate>();

  at(path: Step[]): PathNode<Item> | undefined {
    return path.reduce<PathNode<Item> | undefined>((node, step) => node?.children.get(step), this);
  }

  make(path: Step[]): PathNode<Item> {
    return path.reduce<PathNode<Item>>((node, step) => {
      if (!node.children.has(step)) node.children.set(step, new PathNode());
      return node.children.get(step) as PathNode<Item>;
    }, this);
  }

  /** Drops the nodes along the path that hold nothing. */
  prune(path: Step[]): void {
    const nodes: PathNode<Item>[] = [this];
    for (const step of path) nodes.push((nodes.at(-1) as PathNode<Item>).children.get(step) ?? new PathNode());
    for (let depth = path.length; depth > 0; depth--) {
      const { children, byValue, byTest } = nodes[depth] as PathNode<Item>;
      if (children.size > 0 || byTest.size > 0 || !byValue.isEmpty) return;
      nodes[depth - 1]?.children.delete(path[depth - 1] as Step);
    }
  }

  visit(value: unknown, found: (item: Item) => void): void {
    for (const item of this.byValue.get(value)) found(item);
    this.byTest.forEach((test, item) => {
      if (test(value)) found(item);
    });
    if (this.children.size === 0 || typeof value !== 'object' || value === null) return;
    const members = Array.isArray(value) && this.children.get(MEMBER);
    if (members) for (const member of value) members.visit(member, found);
    // The payload leads, so paths that it lacks cost nothing.
    for (const step of Object.keys(value)) this.children.get(step)?.visit(valueUnder(value, step), found);
  }
}

/** Finds the filters that a payload may pass, without trying the others. */
export class FilterIndex<Item extends object> {
  private readonly root = new PathNode<Item>();

  /** False when the filter has no clues, and must be tried on every payload. */
  add(item: Item, filter: Filter): boolean {
    const clues = cluesOf(filter, (choices) => this.leastShared(choices));
    if (!clues) return false;
    // Long lists stay with their filter, so that the index grows with conditions and not with values.
    let room: number = limits.filterConditions;
    const tested = new Map<PathNode<Item>, Clue[]>();
    for (const clue of clues) {
      if (clue.kind === 'values' && clue.values.length === 0) continue;
      const node = this.root.make(clue.path);
      if (clue.kind === 'values' && clue.values.length <= room) {
        room -= clue.values.length;
        for (const value of clue.values) node.byValue.add(value, item);
      } else if (!tested.get(node)?.push(clue)) tested.set(node, [clue]);
    }
    for (const [node, ofNode] of tested) node.byTest.set(item, testFor(ofNode));
    return true;
  }

  delete(item: Item, filter: Filter): void {
    // Every clue that could have been chosen, which saves keeping those that were.
    for (const clue of cluesOf(filter, (choices) => choices.flat()) ?? []) {
      const node = this.root.at(clue.path);
      node?.byTest.delete(item);
      if (clue.kind === 'values') for (const value of clue.values) node?.byValue.delete(value, item);
      this.root.prune(clue.path);
    }
  }

  /** It may find an item more than once. */
  find(payload: unknown, found: (item: Item) => void): void {
    this.root.visit(payload, found);
  }

  /** What many filters ask for, such as a status, is likely to be in many payloads. An id tells them apart. */
  private leastShared(choices: Clue[][]): Clue[] {
    const sharers = (clue: Clue): number => {
      if (clue.kind === 'any') return Infinity;
      const node = this.root.at(clue.path);
      if (clue.kind === 'range') return 1 + Math.log2(1 + (node?.byTest.size ?? 0));
      return clue.values.reduce<number>((most, value) => Math.max(most, node?.byValue.count(value) ?? 0), 0);
    };
    const scores = choices.map((clues) => Math.max(...clues.map(sharers)));
    return choices[scores.indexOf(Math.min(...scores))] as Clue[];
  }
}
