import type * as Acorn from "acorn";
import { lazyLibrary } from "../../../system/lazy-library.js";

const acorn = lazyLibrary<typeof Acorn>("acorn");

type Node = Acorn.AnyNode;

/** A program that makes functions from text could otherwise fill memory. */
const MOST_REMEMBERED = 10_000;
const verdicts = [new Map<string, boolean>(), new Map<string, boolean>()];

/**
 * Whether `fn` only returns or awaits what it gets from calling the parameter at `position`, or that parameter's methods.
 * A promise then does as well as a value. `rule.adjust(cents) + 1` and `if (rule.applies())` need the value, and would
 * go wrong without a word. In doubt it says no.
 */
export function awaitsItsCalls(fn: object, position: number): boolean {
  const source = Function.prototype.toString.call(fn);
  const known = verdicts[position] as Map<string, boolean>;
  if (!known.has(source)) {
    if (known.size >= MOST_REMEMBERED) known.clear();
    known.set(source, judge(source, position));
  }
  return known.get(source) as boolean;
}

function judge(source: string, position: number): boolean {
  let root: Node;
  try {
    root = acorn().parseExpressionAt(source, 0, {
      ecmaVersion: "latest",
      allowImportExportEverywhere: true,
      checkPrivateFields: false,
    });
  } catch {
    return false;
  }
  if (!isFunction(root)) return false;
  const parameter = root.params[position];
  if (parameter?.type !== "Identifier") return false;
  for (const path of pathsOfIdentifiers(root, [])) {
    const [node] = path as [Acorn.Identifier];
    if (node.name === "arguments" || node.name === "eval") return false;
    if (node.name === parameter.name && node !== parameter && !isHarmless(path)) return false;
  }
  return true;
}

/** `path` goes from a use of the parameter out to the function. */
function isHarmless(path: readonly Node[]): boolean {
  const [node, parent] = path;
  const isMember = parent?.type === "MemberExpression" && parent.object === node;
  const [callee, user] = isMember ? path.slice(1) : path;
  if (user?.type === "CallExpression" && user.callee === callee) return isAwaited(path.slice(isMember ? 2 : 1));
  // A field that is only tested cannot be a method that is called elsewhere.
  return (
    isMember && user !== undefined && (("test" in user && user.test === callee) || /^(Binary|Unary)/.test(user.type))
  );
}

function isAwaited([node, parent, ...rest]: readonly Node[]): boolean {
  const goesOn = (): boolean => isAwaited([parent as Node, ...rest]);
  switch (parent?.type) {
    case "AwaitExpression":
      return true;
    case "ArrowFunctionExpression":
      return parent.body === node && rest.length === 0;
    case "ReturnStatement":
      // A `catch` or `finally` would miss a rejection.
      return rest.slice(0, -1).every((outer) => !isFunction(outer) && outer.type !== "TryStatement");
    case "ChainExpression":
      return goesOn();
    case "ConditionalExpression":
      return parent.test !== node && goesOn();
    case "LogicalExpression":
      return parent.right === node && goesOn();
    case "SequenceExpression":
      return parent.expressions.at(-1) === node && goesOn();
    default:
      return false;
  }
}

function isFunction(node: Node): node is Acorn.ArrowFunctionExpression | Acorn.FunctionExpression {
  return node.type.includes("Function");
}

/** Each with its ancestors, the innermost first. The name after a dot is none. */
function* pathsOfIdentifiers(node: Node, ancestors: readonly Node[]): Generator<readonly Node[]> {
  const path = [node, ...ancestors];
  if (node.type === "Identifier") yield path;
  for (const [key, child] of Object.entries(node)) {
    if (key === "property" && !(node as Acorn.MemberExpression).computed) continue;
    for (const one of [child].flat()) if (typeof one?.type === "string") yield* pathsOfIdentifiers(one, path);
  }
}
