import { type CrossingType, crossingTypes } from "../../../registry/isolated.js";

/** Finds the type of a value or a name without asking each type, which in QuickJS took as long as the rest of a call. */
export class TypeIndex {
  readonly #own: readonly CrossingType[];
  #all: readonly CrossingType[] = [];
  #untagged: readonly CrossingType[] = [];
  #byName = new Map<unknown, CrossingType>();

  constructor(own: readonly CrossingType[]) {
    this.#own = own;
  }

  named(name: unknown): CrossingType | undefined {
    this.#refresh();
    return this.#byName.get(name);
  }

  of(value: object, tag: string): CrossingType | undefined {
    this.#refresh();
    const candidates = tag === "Object" ? this.#untagged : this.#all;
    for (let index = 0; index < candidates.length; index++)
      if (candidates[index]?.matches(value, tag)) return candidates[index];
    return undefined;
  }

  /** A subpath adds its types when it is loaded. */
  #refresh(): void {
    if (this.#all.length === this.#own.length + crossingTypes.length) return;
    this.#all = [...crossingTypes.toReversed(), ...this.#own];
    this.#untagged = this.#all.filter(({ isTagged }) => !isTagged);
    this.#byName = new Map(this.#all.toReversed().map((type) => [type.name, type]));
  }
}
