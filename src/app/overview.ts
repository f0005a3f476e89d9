import { z } from "zod";
import { checkArgument, checkFunction, checkHost, isRecord } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { type AppHost, withMethods, withParticipants } from "./participants.js";

/** An item in the tree of what another item is related to. It is the client of the loader and validator points. */
export interface OverviewNode<Item = unknown, Session = unknown> {
  /** Its role, such as "Owner". */
  readonly title: string;
  /** Undefined where it is missing, or may not be seen. */
  readonly item: Item | undefined;
  readonly session: Session;
  readonly parent: OverviewNode<Item, Session> | undefined;
  readonly children: readonly OverviewNode<Item, Session>[];
  readonly failures: readonly { readonly rule: ValidationRuleAction; readonly message: string }[];
}

export type ChildNode<Item = unknown> = Pick<OverviewNode<Item>, "title" | "item">;

export interface NodeLoaderAction<Item = unknown, Session = unknown> {
  loadChildren(node: OverviewNode<Item, Session>): readonly ChildNode<Item>[] | PromiseLike<readonly ChildNode<Item>[]>;
}

export interface NodeValidatorAction<Item = unknown, Session = unknown> {
  /** The node's children are loaded. A failure counts only while an enabled extension gives a rule of that id. */
  validate(node: OverviewNode<Item, Session>, fail: (ruleId: string, message?: string) => void): unknown;
}

export interface ValidationRuleAction {
  readonly id: string;
  readonly title: string;
  readonly description?: string;
  readonly severity: "warning" | "error";
}

export const nodeLoaderPoint: ExtensionPoint<NodeLoaderAction, OverviewNode> = {
  id: "net.sf.basedb.util.overview.loader",
  name: "Overview loaders",
  action: withMethods<NodeLoaderAction>(["loadChildren"]),
};

export const nodeValidatorPoint: ExtensionPoint<NodeValidatorAction, OverviewNode> = {
  id: "net.sf.basedb.util.overview.validator",
  name: "Overview validators",
  action: withMethods<NodeValidatorAction>(["validate"]),
};

export const validationRulePoint: ExtensionPoint<ValidationRuleAction, undefined> = {
  id: "net.sf.basedb.util.overview.validationrule",
  name: "Validation rules",
  action: z.object({
    id: z.string(),
    title: z.string(),
    description: z.string().optional(),
    severity: z.enum(["warning", "error"]),
  }),
};

export interface OverviewOptions<Item, Session> extends NodeLoaderAction<Item, Session> {
  readonly root: ChildNode<Item>;
  readonly session: Session;
  /** An item is expanded and validated only where it first appears. */
  keyOf(item: Item): unknown;
}

const MOST_EXPANDED = 1000;

/** The host's own `loadChildren` goes before the extensions'. At most 1,000 items are expanded. */
export async function buildOverview<Item, Session>(
  host: AppHost,
  options: OverviewOptions<Item, Session>,
): Promise<OverviewNode<Item, Session>> {
  type Node = OverviewNode<Item, Session>;
  checkHost(host, "buildOverview");
  checkArgument(isRecord(options), "buildOverview", "{ root, session, keyOf, loadChildren } as `options`", options);
  checkArgument(isRecord(options.root), "buildOverview", "{ title, item } as `root`", options.root);
  for (const name of ["keyOf", "loadChildren"] as const) checkFunction(options[name], "buildOverview", name);
  const rules = await host.manager.registry.useAsync(validationRulePoint, undefined).toArray();
  const expanded = new Set<unknown>();
  const build = async ({ title, item }: ChildNode<Item>, parent?: Node): Promise<Node> => {
    const children: Node[] = [];
    const failures: Node["failures"][number][] = [];
    const node: Node = { title, item, session: options.session, parent, children, failures };
    if (item !== undefined) {
      if (expanded.size >= MOST_EXPANDED || expanded.size === expanded.add(options.keyOf(item)).size) return node;
      const found = [...(await options.loadChildren(node))];
      await withParticipants(host, nodeLoaderPoint, node, async (loaders) => {
        for (const { contain } of loaders)
          await contain(async (one) => found.push(...((await one.loadChildren(node)) as ChildNode<Item>[])));
      });
      for (const child of found) children.push(await build(child, node));
    }
    const fail = (ruleId: string, message?: string): void => {
      const rule = rules.find(({ id }) => id === ruleId);
      if (rule) failures.push({ rule, message: message ?? rule.title });
    };
    await withParticipants(host, nodeValidatorPoint, node, async (validators) => {
      for (const { contain } of validators) await contain((one) => one.validate(node, fail));
    });
    return node;
  };
  return build(options.root);
}
