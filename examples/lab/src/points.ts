import { clientType, defineExtensionPoint, type ExtensionPoint } from "mortise";
import { onSavePoint } from "mortise/app";
import { type ButtonAction, itemPoints, type PageContext, toolbarPoint, type WebPoint } from "mortise/web";
import { z } from "zod";
import { TYPE_NAMES } from "./model/item-types.js";

/** Buttons beside each row of an experiment's analysis tree. The page's `item` is a bioassay set or a transformation. */
export const setToolsPoint: WebPoint<ButtonAction> = {
  ...toolbarPoint("list", "bioassayset"),
  id: "net.sf.basedb.clients.web.bioassayset.list.tools",
  name: "Bioassay set tools",
};

/** Each action is a tab of images on a bioassay set's page. */
export const overviewPlotsPoint = defineExtensionPoint({
  id: "net.sf.basedb.clients.web.bioassayset.overviewplots",
  name: "Overview plots",
  action: z.object({
    title: z.string(),
    plots: z.array(z.object({ title: z.string(), url: z.string(), width: z.number(), height: z.number() })).readonly(),
  }),
  client: clientType<PageContext>(),
});

/** The lab's own, and those that Mortise makes for each item type. */
export const POINTS: readonly ExtensionPoint[] = [
  setToolsPoint,
  overviewPlotsPoint,
  ...TYPE_NAMES.flatMap((type) => [...itemPoints(type), onSavePoint(type)]),
];
