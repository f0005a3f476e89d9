/** One exported value, by whatever names it goes. */
export interface Binding {
  /** Throws a `ReferenceError` while it is not initialized. */
  get: () => unknown;
  /** The module that gives it its value. */
  readonly owner: ModuleRecord;
  /** It may change after its owner has run. */
  readonly changes: boolean;
  /** It is its owner's namespace. */
  readonly isNamespace?: boolean;
  /** Where only running the owner tells whether there is such an export. */
  readonly exists?: () => boolean;
}

export interface Completion {
  readonly promise: Promise<void>;
  resolve(): void;
  reject(error: unknown): void;
}

/** A module in the graph. The members are those of the language's Cyclic Module Record. */
export abstract class ModuleRecord {
  status: "new" | "linked" | "evaluating" | "evaluating-async" | "evaluated" = "new";
  /** One for each of its requests. */
  dependencies: readonly ModuleRecord[] = [];
  failure: { readonly error: unknown } | undefined;
  index = 0;
  ancestorIndex = 0;
  cycleRoot: ModuleRecord = this;
  /** Above 0 while it waits or awaits: the order in which that began. */
  asyncOrder = 0;
  pendingDependencies = 0;
  readonly asyncParents: ModuleRecord[] = [];
  completion: Completion | undefined;

  /** Whether `execute` gives a promise. */
  abstract readonly awaits: boolean;
  abstract execute(): Promise<unknown> | undefined;
  /** What `import()` gives. `lenient` is for a bundle's own files. */
  abstract namespace(lenient: boolean): object;
}
