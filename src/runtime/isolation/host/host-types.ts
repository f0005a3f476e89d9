import { z } from "zod";
import type { Bundle } from "../../../registry/bundle.js";
import { confinedView, confinements } from "../../../registry/confinement.js";
import { STANDS_IN } from "../../../registry/contract.js";
import { ActionCursor } from "../../../registry/dispatch/action-cursor.js";
import { Invocation } from "../../../registry/dispatch/invocation.js";
import type { Extension } from "../../../registry/extension.js";
import type { CrossingType } from "../../../registry/isolated.js";
import { LazyFactory } from "../../../registry/lazy-factory.js";
import type { ExtensionPoint } from "../../../registry/point.js";
import { instanceOf } from "../../bundle-instance.js";
import type { PackedContext } from "../protocol/calls.js";
import { DATA_TYPES } from "../protocol/data-types.js";
import { internalMembers } from "../protocol/members.js";
import { schemaType } from "../protocol/schema-type.js";
import { WEB_TYPES } from "../protocol/web-types.js";
import type { Allowance } from "./allowance.js";

// What a guest gets of the host's own objects: what they say, and nothing that leads further into the host.

internalMembers.set(ActionCursor.prototype, ["invocation", "findRenderer", "drained", "fill", "take"]);

const SCHEMA_TYPE = schemaType(() => z, STANDS_IN);
const numbers = new WeakMap<object, number>();
let lastNumber = 0;

function numberOf(value: object): number {
  if (!numbers.has(value)) numbers.set(value, ++lastNumber);
  return numbers.get(value) as number;
}

export function viewOfPoint(point: ExtensionPoint): object {
  const { id, name, description, about, bundle, failClosed, timeout, suspendAfter, allowRendererOverride } = point;
  return {
    ...{ id, name, description, about, bundle, failClosed, timeout, suspendAfter, allowRendererOverride },
    get action(): unknown {
      return point.action;
    },
    get result(): unknown {
      return point.result;
    },
  };
}

function viewOfExtension({ id, declaredId, pointId, index, before, after, about, bundle }: Extension): object {
  return { id, declaredId, pointId, index, before, after, about, bundle };
}

const factoryType: CrossingType = {
  name: "Factory",
  matches: (value) => value instanceof LazyFactory,
  pack: () => null,
  unpack: () => undefined,
};

/** As an iterator gives it. The host's own extensions have their factories themselves, not lazy ones. */
const extensionType: CrossingType<Extension> = {
  name: "Extension",
  matches: (value) => "declaredId" in value && "actionFactory" in value,
  pack: viewOfExtension,
  unpack: () => undefined,
};

/** A sandbox can hand a context to the host's own factories, which must then see no more of it than the sandbox does. */
function returnedContext(context: Invocation, own: Bundle): Invocation {
  const { point, extension, bundle, logger } = context;
  const ownOnly = (): Invocation => withAttributesOf(own, context);
  return Object.setPrototypeOf(
    {
      client: confinedView(context.client, confinements.get(own)),
      point: viewOfPoint(point),
      extension: viewOfExtension(extension),
      bundle,
      logger,
      signal: context.signal,
      getAttribute: (name: string) => ownOnly().getAttribute(name),
      setAttribute: (name: string, value: unknown) => ownOnly().setAttribute(name, value),
    },
    Invocation.prototype,
  );
}

function withAttributesOf(own: Bundle, context: Invocation): Invocation {
  if (context.bundle === own || context.point.bundle === own) return context;
  throw new TypeError("The attributes of another bundle's extension are not offered across isolation.");
}

/** For the runtime of `own`. */
export function hostTypes(own: Bundle, allowance: Allowance | undefined): CrossingType[] {
  /** The extensions that have been seen to read their client. */
  const readers = new WeakSet<Extension>();
  const ownOnly = (context: Invocation): Invocation => withAttributesOf(own, context);
  const contextType: CrossingType<Invocation> = {
    name: "Context",
    matches: (value) => value instanceof Invocation,
    methods: {
      client(context): unknown {
        if (context.client !== undefined) readers.add(context.extension);
        return context.client;
      },
      point: ({ point }) => viewOfPoint(point),
      extension: ({ extension }) => viewOfExtension(extension),
      scope: ({ scope }) => scope,
      signal: ({ signal }) => signal,
      getAttribute: (context, name) => ownOnly(context).getAttribute(name),
      setAttribute(context, name, value): void {
        allowance?.keepAttribute(ownOnly(context).extension, name);
        ownOnly(context).setAttribute(name, value);
      },
    },
    pack({ point, extension, client }): PackedContext {
      const known = [numberOf(point), numberOf(extension)] as const;
      return client === undefined || readers.has(extension) ? [...known, client] : known;
    },
    returned: (context) => (allowance ? returnedContext(context, own) : context),
    unpack(): never {
      throw new TypeError("Only the host makes contexts.");
    },
  };
  const bundleType: CrossingType<Bundle> = {
    name: "Bundle",
    matches: (value) => instanceOf(value) !== undefined,
    pack(bundle): unknown {
      const { id, version, hash, about, home } = bundle;
      return bundle === own ? null : { id, version, hash, about, home };
    },
    unpack: () => own,
  };
  return [contextType, bundleType, ...DATA_TYPES, ...WEB_TYPES, SCHEMA_TYPE, factoryType, extensionType];
}
