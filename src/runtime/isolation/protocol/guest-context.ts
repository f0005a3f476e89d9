import type { Bundle } from "../../../registry/bundle.js";
import type { InvocationContext } from "../../../registry/factory.js";
import type { CrossingType, Original } from "../../../registry/isolated.js";
import type { PackedContext } from "./calls.js";

/** The host's `InvocationContext`, as a guest has it. All but the client is fetched only if it is read. */
class GuestContext implements InvocationContext {
  readonly #original: Original;
  readonly #own: () => Bundle;
  /** Points and extensions, by the numbers that the host gives them. */
  readonly #known: Map<number, unknown>;
  #packed: PackedContext;

  constructor(packed: PackedContext, original: Original, own: () => Bundle, known: Map<number, unknown>) {
    this.#packed = packed;
    this.#original = original;
    this.#own = own;
    this.#known = known;
  }

  static update(context: GuestContext, packed: PackedContext): void {
    context.#packed = packed;
  }

  /** For one that is kept. */
  static dropClient(context: GuestContext): void {
    context.#packed = [context.#packed[0], context.#packed[1]];
  }

  get client(): unknown {
    if (this.#packed.length < 3) this.#packed = [this.#packed[0], this.#packed[1], this.#original.call("client")];
    return this.#packed[2];
  }

  get point(): InvocationContext["point"] {
    return this.#fetch("point", this.#packed[0]);
  }

  get extension(): InvocationContext["extension"] {
    return this.#fetch("extension", this.#packed[1]);
  }

  get bundle(): Bundle | undefined {
    return this.extension.bundle;
  }

  get logger(): InvocationContext["logger"] {
    return this.#own().logger;
  }

  get scope(): string | undefined {
    return this.#original.call("scope") as string | undefined;
  }

  get signal(): AbortSignal {
    return this.#original.call("signal") as AbortSignal;
  }

  getAttribute(name: string): unknown {
    return this.#original.call("getAttribute", name);
  }

  setAttribute(name: string, value: unknown): void {
    this.#original.call("setAttribute", name, value);
  }

  #fetch<T>(method: string, number: number): T {
    if (!this.#known.has(number)) this.#known.set(number, this.#original.call(method));
    return this.#known.get(number) as T;
  }
}

/** So many uses can be between their `prepareContext` and `getActions`, and still get the same object in both. */
const KEPT_CONTEXTS = 256;

/** The host's contexts and bundles, as they arrive in a guest. */
export class GuestContexts {
  readonly types: readonly CrossingType[];
  readonly #kept: unknown[] = [];
  #next = 0;

  constructor(own: () => Bundle) {
    const known = new Map<number, unknown>();
    const contextType: CrossingType<never, PackedContext> = {
      name: "Context",
      matches: () => false,
      methods: {},
      pack: () => null,
      unpack: (packed, _, original) => new GuestContext(packed, original, own, known),
      update: (context, packed) => GuestContext.update(context as GuestContext, packed),
    };
    const bundleType: CrossingType<Bundle, Pick<Bundle, "id" | "hash"> | null> = {
      name: "Bundle",
      matches: (value) => "onUnload" in value && value === own(),
      pack: () => null,
      unpack: (other) => other ?? own(),
    };
    // An extension's factories do not cross.
    const factoryType: CrossingType = {
      name: "Factory",
      matches: () => false,
      pack: () => null,
      unpack: () => undefined,
    };
    const extensionType: CrossingType = { ...factoryType, name: "Extension", unpack: (view) => view };
    this.types = [contextType, bundleType, factoryType, extensionType];
  }

  /** A factory may keep what `prepareContext` found in a `WeakMap`, where nothing else holds the key. */
  keep(context: unknown): void {
    this.#kept[this.#next++ % KEPT_CONTEXTS] = context;
    if (context instanceof GuestContext) GuestContext.dropClient(context);
  }
}
