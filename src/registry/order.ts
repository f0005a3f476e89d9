import { compareIds } from "./id.js";

export interface Ordered {
  readonly id: string;
  readonly declaredId: string;
  readonly index: number | undefined;
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export interface Order<T> {
  readonly sorted: T[];
  /** Each is a path of ids that ends where it began. */
  readonly cycles: string[][];
}

interface Node<T> {
  readonly item: T;
  readonly rank: number;
  readonly earlier: Set<Node<T>>;
  readonly later: Set<Node<T>>;
}

/** `before` and `after` first, then `index`, then id. A cycle is broken where index and id would start it. */
export function order<T extends Ordered>(items: Iterable<T>): Order<T> {
  const ranked = [...items].sort(byIndexThenId);
  if (ranked.every(({ before, after }) => before.length + after.length === 0)) return { sorted: ranked, cycles: [] };

  const waiting = new Set(link(ranked));
  const ready = [...waiting].filter((node) => node.earlier.size === 0).reverse();
  const result: Order<T> = { sorted: [], cycles: [] };
  const release = (node: Node<T>, from: Node<T>): void => {
    from.later.delete(node);
    node.earlier.delete(from);
    if (node.earlier.size === 0) ready.splice(ready.findLastIndex(({ rank }) => rank > node.rank) + 1, 0, node);
  };
  while (waiting.size > 0) {
    const node = ready.pop();
    if (node) {
      waiting.delete(node);
      result.sorted.push(node.item);
      for (const later of node.later) release(later, node);
    } else {
      const cycle = findCycle(waiting);
      const first = cycle[0] as Node<T>;
      result.cycles.push([...cycle, first].map(({ item }) => item.id));
      release(first, cycle.at(-1) as Node<T>);
    }
  }
  return result;
}

function byIndexThenId(a: Ordered, b: Ordered): number {
  if (a.index === b.index) return compareIds(a.id, b.id);
  return (a.index ?? Number.POSITIVE_INFINITY) - (b.index ?? Number.POSITIVE_INFINITY);
}

function link<T extends Ordered>(ranked: readonly T[]): Node<T>[] {
  const nodes = ranked.map((item, rank): Node<T> => ({ item, rank, earlier: new Set(), later: new Set() }));
  const named = new Map<string, Node<T>[]>();
  for (const node of nodes) {
    for (const name of new Set([node.item.id, node.item.declaredId]))
      named.set(name, [...(named.get(name) ?? []), node]);
  }
  const join = (first: Node<T>, second: Node<T>): void => {
    first.later.add(second);
    second.earlier.add(first);
  };
  for (const node of nodes) {
    for (const other of node.item.before.flatMap((name) => named.get(name) ?? [])) join(node, other);
    for (const other of node.item.after.flatMap((name) => named.get(name) ?? [])) join(other, node);
  }
  return nodes;
}

/** Every waiting node has an earlier one, so walking back must come round. The best-ranked member is put first. */
function findCycle<T>(waiting: ReadonlySet<Node<T>>): Node<T>[] {
  const walked = new Set<Node<T>>();
  let [node] = waiting as Iterable<Node<T>> as [Node<T>];
  while (!walked.has(node)) {
    walked.add(node);
    [node] = node.earlier as Iterable<Node<T>> as [Node<T>];
  }
  const path = [...walked];
  const cycle = path.slice(path.indexOf(node)).reverse();
  const start = cycle.indexOf(cycle.reduce((best, other) => (other.rank < best.rank ? other : best)));
  return [...cycle.slice(start), ...cycle.slice(0, start)];
}
