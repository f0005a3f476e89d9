import type { z } from "zod";
import { MortiseError } from "../../../errors/errors.js";
import { Refusal } from "../../../registry/refusal.js";
import { getBundle } from "../../../runtime/get-bundle.js";
import * as html from "../../../web/html.js";
import { part } from "./natives.js";

/** What each of Mortise's modules exports outside a sandbox. scripts/build-sandbox.js fills it in, as JSON. */
declare const EXPORTED_NAMES: string;

/** Where a module's exports are looked for, in this order: those that load zod come last. */
const SOURCES = new Map<string, readonly (string | object)[]>([
  ["mortise", [{ MortiseError, Refusal, getBundle }, "mortise"]],
  ["mortise/registry", [{ MortiseError, Refusal }, "mortise"]],
  ["mortise/web", [html, "page-factories", "web"]],
  ["mortise/app", [{ Refusal }, "app"]],
]);

const ZOD_PARTS = new Map([
  ...["zod", "zod/v4"].map((name) => [name, "zod"] as const),
  ...["zod/mini", "zod/v4/mini", "zod/v4-mini"].map((name) => [name, "zod-mini"] as const),
  ...["zod/locales", "zod/v4/locales"].map((name) => [name, "zod-locales"] as const),
  ["zod/v3", "zod-3"],
]);

export function zod(): typeof z {
  return zodModule("zod") as typeof z;
}

export function zodModule(specifier: string): unknown {
  if (specifier === "zod/v4/core") return zod().core;
  const name = ZOD_PARTS.get(specifier);
  if (name) return part(name).exports;
  throw notAvailable(`The module "${specifier}"`);
}

/** Undefined for a module of the host's own. */
export function ownModule(specifier: string): unknown {
  if (/^zod(\/|$)/.test(specifier)) return zodModule(specifier);
  if (!/^mortise(\/|$)/.test(specifier)) return undefined;
  const sources = SOURCES.get(specifier);
  if (!sources) throw notAvailable(`The module "${specifier}"`);
  const module = Object.create(null, { [Symbol.toStringTag]: { value: "Module" } });
  for (const name of JSON.parse(EXPORTED_NAMES)[specifier] as string[]) {
    const get = (): unknown => {
      for (const source of sources) {
        const exports = typeof source === "string" ? part(source) : source;
        if (Object.hasOwn(exports, name)) return Reflect.get(exports, name);
      }
      throw notAvailable(`"${name}" of "${specifier}"`);
    };
    Object.defineProperty(module, name, { enumerable: true, get });
  }
  return module;
}

/** Undefined for a class of the host's own. */
export function ownClass(name: string): unknown {
  const classes = part<{ BUILT_IN_CLASSES: Record<string, unknown> }>("mortise").BUILT_IN_CLASSES;
  return Object.hasOwn(classes, name) ? classes[name] : undefined;
}

function notAvailable(what: string): MortiseError {
  const fix = 'Do without it, or run the bundle at the level "process".';
  return new MortiseError("NOT_AVAILABLE", `${what} is not available in a sandbox. ${fix}`);
}
