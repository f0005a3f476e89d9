import { type ZodType, z } from "zod";
import type { InvocationContext } from "../../registry/factory.js";
import { type Html, html } from "../html.js";
import type { DynamicAttributes } from "../page-factory.js";
import { actionAttributes, dynamicAttributesOf, optionalText, pageOf } from "./element.js";

/** A skin works through its factory's stylesheets and scripts. It needs an action only for an icon or data. */
export interface SkinAction extends DynamicAttributes {
  readonly id?: string;
  readonly favicon?: string;
}

export const skinSchema: ZodType<SkinAction, SkinAction> = z.object({ id: optionalText, favicon: optionalText });

/** For the page's `<head>`. The data is on a `<template>`, which is allowed there and shows nothing. */
export function renderSkin(skin: SkinAction, context: InvocationContext): Html {
  const page = pageOf(context);
  const icon = skin.favicon && html`<link rel="icon"${actionAttributes("link", { href: skin.favicon }, page)}>`;
  const data = actionAttributes("template", { id: skin.id, ...dynamicAttributesOf(skin, page) }, page);
  return html`${icon}<template${data}></template>`;
}
