import type {
  AnyNode,
  CallExpression,
  Function as FunctionNode,
  Identifier,
  NewExpression,
  Node,
  Pattern,
  Program,
  TaggedTemplateExpression,
} from "acorn";
import type { UseForm } from "./compiled-module.js";

export interface Reference {
  readonly node: Identifier;
  readonly form?: UseForm | "write" | "typeof";
  /** It is the object of `name.member`. */
  readonly member?: string;
  readonly inFunction: boolean;
  /** It begins an assignment to itself, whose value is therefore its new one. */
  readonly leads?: boolean;
  /** It is in code that V8 would quote in an error such as "… is not a function". */
  readonly isQuoted: boolean;
}

/** What a module's code does that matters to linking it. */
export interface Survey {
  /** To the wanted names, where no inner scope declares them. */
  readonly references: readonly Reference[];
  /** The wanted names that the top level declares, other than by `import`. */
  readonly declared: ReadonlySet<string>;
  readonly dynamicImports: readonly Node[];
  readonly metas: readonly Node[];
  readonly firstAwait: Node | undefined;
  readonly usesEval: boolean;
  /** The most `$` that end a name. */
  readonly dollars: number;
}

interface Scope {
  readonly parent?: Scope;
  /** Where `var` declares. */
  readonly holdsVariables: boolean;
  readonly inFunction: boolean;
  names?: Set<string>;
}

export function survey(program: Program, wanted: ReadonlySet<string>): Survey {
  return new Surveyor(wanted).run(program);
}

class Surveyor {
  readonly #wanted: ReadonlySet<string>;
  readonly #found: (readonly [Reference, Scope])[] = [];
  readonly #forms = new Map<Node, UseForm>();
  readonly #leading = new Set<Node>();
  readonly #dynamicImports: Node[] = [];
  readonly #metas: Node[] = [];
  #firstAwait: Node | undefined;
  #statementStart = -1;
  #isQuoted = false;
  #usesEval = false;
  #dollars = 0;

  constructor(wanted: ReadonlySet<string>) {
    this.#wanted = wanted;
  }

  run(program: Program): Survey {
    const top: Scope = { holdsVariables: true, inFunction: false };
    this.#visitAll(program.body, top);
    // Only now, because declarations are hoisted.
    const references = this.#found.flatMap(([reference, from]) => {
      for (let scope = from; scope.parent; scope = scope.parent) if (scope.names?.has(reference.node.name)) return [];
      return reference;
    });
    return {
      references,
      declared: top.names ?? new Set(),
      dynamicImports: this.#dynamicImports,
      metas: this.#metas,
      firstAwait: this.#firstAwait,
      usesEval: this.#usesEval,
      dollars: this.#dollars,
    };
  }

  #visitAll(nodes: readonly (AnyNode | null | undefined)[], scope: Scope): void {
    for (const node of nodes) if (node) this.#visit(node, scope);
  }

  #visitQuoted(isQuoted: boolean, nodes: readonly (AnyNode | null | undefined)[], scope: Scope): void {
    const outer = this.#isQuoted;
    this.#isQuoted = isQuoted;
    this.#visitAll(nodes, scope);
    this.#isQuoted = outer;
  }

  #visit(node: AnyNode, scope: Scope): void {
    switch (node.type) {
      case "ExpressionStatement":
        this.#statementStart = node.start;
        this.#visit(node.expression, scope);
        break;
      case "CallExpression":
      case "NewExpression":
      case "TaggedTemplateExpression":
        this.#visitCall(node, scope);
        break;
      case "ArrayExpression":
        for (const one of node.elements) this.#visitQuoted(this.#isQuoted || isSpread(one), [one], scope);
        break;
      case "YieldExpression":
        this.#visitQuoted(this.#isQuoted || node.delegate, [node.argument], scope);
        break;
      case "Identifier":
        this.#refer(node, scope);
        break;
      case "MemberExpression":
        if (node.object.type === "Identifier" && !node.computed && node.property.type === "Identifier")
          this.#refer(node.object, scope, undefined, node.property.name);
        else this.#visitAll([node.object, node.computed ? node.property : null], scope);
        break;
      case "Property":
      case "MethodDefinition":
      case "PropertyDefinition":
        if (node.computed) this.#visit(node.key, scope);
        if (node.type === "Property" && node.shorthand) this.#refer(node.value as Identifier, scope, "shorthand");
        else this.#visitAll([node.value], node.type === "PropertyDefinition" ? functionIn(scope) : scope);
        break;
      case "FunctionDeclaration":
        if (node.id) this.#declare(node.id.name, scope);
        this.#visitFunction(node, scope);
        break;
      case "FunctionExpression":
      case "ArrowFunctionExpression":
        this.#visitFunction(node, scope);
        break;
      case "ClassDeclaration":
      case "ClassExpression": {
        const inner = blockIn(scope);
        if (node.id) this.#declare(node.id.name, node.type === "ClassDeclaration" ? scope : inner);
        this.#visitAll([node.superClass, node.body], inner);
        break;
      }
      case "VariableDeclaration": {
        let home = scope;
        while (node.kind === "var" && !home.holdsVariables) home = home.parent as Scope;
        if (node.kind === "await using") this.#await(node, scope);
        for (const { id, init } of node.declarations) {
          this.#visitPattern(id, scope, home);
          if (init) this.#visitQuoted(quotesValue(id, init), [init], scope);
        }
        break;
      }
      case "StaticBlock":
        this.#visitAll(node.body, functionIn(scope));
        break;
      case "BlockStatement":
      case "ForStatement":
        this.#visitChildren(node, blockIn(scope));
        break;
      case "ForInStatement":
      case "ForOfStatement": {
        const inner = blockIn(scope);
        if (node.type === "ForOfStatement" && node.await) this.#await(node, scope);
        if (node.left.type === "VariableDeclaration") this.#visit(node.left, inner);
        else this.#visitPattern(node.left, inner);
        this.#visitQuoted(node.type === "ForOfStatement", [node.right], inner);
        this.#visit(node.body, inner);
        break;
      }
      case "SwitchStatement":
        this.#visit(node.discriminant, scope);
        this.#visitAll(node.cases, blockIn(scope));
        break;
      case "CatchClause": {
        const inner = blockIn(scope);
        if (node.param) this.#visitPattern(node.param, inner, inner);
        this.#visit(node.body, inner);
        break;
      }
      case "AssignmentExpression":
        if (node.left.start === node.start && this.#wanted.has((node.left as Identifier).name))
          this.#leading.add(node.left);
        this.#visitPattern(node.left, scope);
        this.#visitQuoted(this.#isQuoted || quotesValue(node.left, node.right), [node.right], scope);
        break;
      case "UpdateExpression":
        this.#visitPattern(node.argument as Pattern, scope);
        break;
      case "UnaryExpression":
        if (node.operator === "typeof" && node.argument.type === "Identifier")
          this.#refer(node.argument, scope, "typeof");
        else this.#visit(node.argument, scope);
        break;
      case "LabeledStatement":
        this.#visit(node.body, scope);
        break;
      case "ExportNamedDeclaration":
        this.#visitAll([node.declaration], scope);
        break;
      case "MetaProperty":
        if (node.meta.name === "import") this.#metas.push(node);
        break;
      case "ImportDeclaration":
        for (const { local } of node.specifiers) this.#measure(local.name);
        break;
      case "Literal":
      case "TemplateElement":
      case "BreakStatement":
      case "ContinueStatement":
      case "ExportAllDeclaration":
        break;
      default:
        this.#notice(node, scope);
        this.#visitChildren(node, scope);
    }
  }

  #notice(node: AnyNode, scope: Scope): void {
    if (node.type === "AwaitExpression") this.#await(node, scope);
    else if (node.type === "ImportExpression") this.#dynamicImports.push(node);
  }

  #visitCall(node: CallExpression | NewExpression | TaggedTemplateExpression, scope: Scope): void {
    const [callee, given] = "tag" in node ? [node.tag, [node.quasi]] : [node.callee, node.arguments];
    let head: AnyNode = callee;
    if (node.type === "NewExpression") {
      while (head.type === "MemberExpression" || head.type === "TaggedTemplateExpression")
        head = head.type === "MemberExpression" ? head.object : head.tag;
      this.#forms.set(head, "new");
    } else if (head.type === "Identifier") {
      this.#usesEval ||= node.type === "CallExpression" && head.name === "eval";
      if (this.#wanted.has(head.name) && !this.#forms.has(head))
        this.#forms.set(head, head.start === this.#statementStart ? "first call" : "call");
    }
    this.#visitQuoted(true, [callee], scope);
    for (const one of given) this.#visitQuoted(isSpread(one), [one], scope);
  }

  #visitChildren(node: AnyNode, scope: Scope): void {
    for (const key in node) {
      const child: unknown = node[key as keyof AnyNode];
      if (Array.isArray(child)) this.#visitAll(child, scope);
      else if ((child as Node | null)?.type !== undefined) this.#visit(child as AnyNode, scope);
    }
  }

  #visitFunction(node: FunctionNode, scope: Scope): void {
    const head = functionIn(scope);
    if (node.type === "FunctionExpression" && node.id) this.#declare(node.id.name, head);
    if (node.type !== "ArrowFunctionExpression") this.#declare("arguments", head);
    for (const parameter of node.params) this.#visitPattern(parameter, head, head);
    this.#visitQuoted(false, [node.body], functionIn(head));
  }

  /** It declares its names in `home`, or with no `home` assigns to them. */
  #visitPattern(node: AnyNode, scope: Scope, home?: Scope): void {
    if (node.type === "Identifier") {
      if (home) this.#declare(node.name, home);
      else this.#refer(node, scope, "write");
    } else if (node.type === "ObjectPattern" || node.type === "ArrayPattern") {
      for (const part of node.type === "ObjectPattern" ? node.properties : node.elements)
        if (part) this.#visitPattern(part, scope, home);
    } else if (node.type === "Property") {
      if (node.computed) this.#visit(node.key, scope);
      this.#visitPattern(node.value, scope, home);
    } else if (node.type === "AssignmentPattern") {
      this.#visitPattern(node.left, scope, home);
      this.#visitQuoted(quotesValue(node.left, node.right), [node.right], scope);
    } else if (node.type === "RestElement") this.#visitPattern(node.argument, scope, home);
    else this.#visit(node, scope);
  }

  #declare(name: string, scope: Scope): void {
    this.#measure(name);
    if (!this.#wanted.has(name)) return;
    scope.names ??= new Set();
    scope.names.add(name);
  }

  #refer(node: Identifier, scope: Scope, given?: Reference["form"], member?: string): void {
    this.#measure(node.name);
    if (!this.#wanted.has(node.name)) return;
    const [form, leads] = [this.#forms.get(node) ?? given, this.#leading.has(node)];
    this.#found.push([{ node, form, member, inFunction: scope.inFunction, leads, isQuoted: this.#isQuoted }, scope]);
  }

  #measure(name: string): void {
    let count = 0;
    while (name[name.length - 1 - count] === "$") count++;
    if (count > this.#dollars) this.#dollars = count;
  }

  #await(node: Node, scope: Scope): void {
    if (!scope.inFunction) this.#firstAwait ??= node;
  }
}

function isSpread(node: AnyNode | null): boolean {
  return node?.type === "SpreadElement";
}

/** A bare name is left out, since the only one that matters is a namespace's, whose properties can always be taken. */
function quotesValue(target: AnyNode, value: AnyNode): boolean {
  return target.type === "ArrayPattern" || (target.type === "ObjectPattern" && value.type !== "Identifier");
}

function blockIn(parent: Scope): Scope {
  return { parent, holdsVariables: false, inFunction: parent.inFunction };
}

function functionIn(parent: Scope): Scope {
  return { parent, holdsVariables: true, inFunction: true };
}
