import type { z } from "zod";
import { MortiseError } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { Host, PendingBundle } from "../index.js";
import { html } from "../web/html.js";
import { PageContext } from "../web/page-context.js";
import { serviceActionsPoint } from "../web/points.js";
import { findServices } from "../web/services.js";
import type { pending, service } from "./schemas.js";

export function pick<T extends { readonly id: string }>(items: readonly T[], id: string, kind: string): T {
  const found = items.find((item) => item.id === id);
  if (found) return found;
  throw new MortiseError(
    "UNKNOWN_ID",
    `There is no ${kind} "${id}".${didYouMean(
      id,
      items.map((item) => item.id),
    )}`,
  );
}

/** With what an administrator should know of its scripts before approving it. */
export function pendingView(bundle: PendingBundle, { manager }: Host): z.output<typeof pending> {
  // The registered files, not the scanned ones: an upload is pending before any scan has seen it.
  const manifest = manager.internals.plan()?.input.files.find(({ hash }) => hash === bundle.hash)?.manifest;
  const extensions = manifest?.extensions ?? [];
  if (bundle.isolation === "sandbox" && !manifest?.permissions?.browser) return { ...bundle, scriptWarnings: [] };
  const scriptWarnings = extensions.flatMap(({ id, actionFactory: { parameters } }) => [
    ...parameters
      .filter(({ name }) => /^on[A-Z]|^on(click|load)$/.test(name))
      .map(({ name }) => `"${id}" has an inline script in <${name}>. It will not be rendered.`),
    ...parameters
      .filter(({ name }) => name === "script")
      .map(({ value }) => `"${id}" adds the script ${value} to pages.`),
  ]);
  const undeclared = extensions.filter(({ about }) => !about.safeScripts).map(({ id }) => id);
  if (undeclared.length > 0)
    scriptWarnings.push(
      `It does not declare safe-scripts, so it may rely on inline scripts: ${undeclared.join(", ")}.`,
    );
  if ([manifest, ...extensions].some((owner) => owner?.about.safeResources === false)) {
    scriptWarnings.push('It has safe-resources="0", which lets its own pages run inline scripts.');
  }
  return { ...bundle, scriptWarnings };
}

export function serviceViews({ manager, registry }: Host, user: string): z.output<typeof service>[] {
  return (findServices(manager)?.list() ?? []).map((status) => {
    const page = new PageContext({ root: manager.root, user, item: status });
    const rendered = registry.getExtensionPoint(serviceActionsPoint.id)
      ? registry.use(serviceActionsPoint, page).renderDefault()
      : [];
    const buttons = rendered.map((button) => String(html`${button}`)).filter(Boolean);
    const needed = (own: string, urls: string[]): string[] =>
      buttons.length > 0 ? [`${manager.root}/extensions/${own}`, ...urls] : [];
    return {
      ...status,
      buttons,
      scripts: needed("mortise.js", page.scripts),
      stylesheets: needed("mortise.css", page.stylesheets),
    };
  });
}
