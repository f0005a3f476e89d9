import { findItems, type Item, type Session } from "lab";
import type { InvocationContext } from "mortise";
import type { NodeLoaderAction, NodeValidatorAction, OverviewNode, ValidationRuleAction } from "mortise/app";

type Node = OverviewNode<Item, Session>;

/** Adds the owner of the first item, and of any whose owner is not that of the item above it. */
export class OwnerLoader {
  prepareContext({ client: { item, parent } }: InvocationContext<Node>): boolean {
    return item?.owner !== undefined && item.owner.id !== parent?.item?.owner?.id;
  }

  getActions(): NodeLoaderAction<Item, Session>[] {
    const loadChildren = async ({ item, session }: Node): Promise<{ title: string; item: Item | undefined }[]> => [
      { title: "Owner", item: (await findItems(session, { ids: [item?.owner?.id as number] }))[0] },
    ];
    return [{ loadChildren }];
  }
}

export class Checks implements NodeValidatorAction<Item, Session> {
  static readonly INVALID_URL: ValidationRuleAction = {
    id: "invalid-url",
    title: "A web page has a valid URL",
    severity: "warning",
  };
  static readonly MISSING_ITEM: ValidationRuleAction = {
    id: "missing-item",
    title: "A linked item can be read",
    severity: "warning",
  };
  static readonly SPOT_COUNT: ValidationRuleAction = {
    id: "spot-count",
    title: "The spots match the array design",
    severity: "error",
  };

  getActions(): Checks[] {
    return [this];
  }

  validate({ item, children }: Node, fail: (ruleId: string, message: string) => void): void {
    if (!item) fail(Checks.MISSING_ITEM.id, "It has been deleted, or is not shared with you.");
    const url = item?.fields.url;
    if (typeof url === "string" && !URL.canParse(url))
      fail(Checks.INVALID_URL.id, `${JSON.stringify(url)} is not a URL.`);
    const spots = item?.metadata.Spots;
    const features = children.find((child) => child.item?.type === "arraydesign")?.item?.metadata.Features;
    if (spots && features && spots !== features)
      fail(Checks.SPOT_COUNT.id, `It has ${spots} spots, and the design ${features} features.`);
  }
}
