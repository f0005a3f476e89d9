import { problemsOf } from "../errors/errors.js";
import type { BundleInstance } from "./bundle-instance.js";
import { Containment } from "./containment/containment.js";
import { ModuleInstance } from "./module-instance.js";
import type { Surroundings } from "./modules/base/surroundings.js";
import { UNCONTAINED } from "./modules/base/surroundings.js";
import type { Engine } from "./modules/engine.js";
import type { GraphOptions } from "./modules/module-graph.js";
import { NodeEngine } from "./modules/node-engine.js";
import { SynchronousClasses } from "./synchronous-classes.js";

/** Runs a bundle's code in this process, with all of its rights. */
export class InProcessInstance extends ModuleInstance {
  #containment: Containment | undefined;
  #synchronous: SynchronousClasses | undefined;

  override guard<T>(task: () => T): T {
    return this.surroundings.guard(task);
  }

  override async settle(): Promise<void> {
    await this.#containment?.settle();
  }

  protected createEngine(options: GraphOptions): Engine {
    return new NodeEngine(options);
  }

  protected get synchronousClasses(): SynchronousClasses {
    this.#synchronous ??= new SynchronousClasses(this);
    return this.#synchronous;
  }

  protected override close(): void {
    super.close();
    this.#containment?.close();
  }

  protected get surroundings(): Surroundings {
    const { release, files, registry, options } = this;
    // A lone manifest has no code, and what is unloaded unused runs none.
    if (options.uncontained || release.entry === undefined || (!this.#containment && this.bundle.signal.aborted))
      return UNCONTAINED;
    this.#containment ??= new Containment({
      release,
      registry,
      directory: files.directory,
      paths: () => files.paths,
      requires: requiredIds(this),
      timeout: options.limits.loadTimeout,
      observer: options.observeLoads?.(release),
      onError: (thrown) => {
        [this.backgroundProblem] = problemsOf(this.explainUncaught(thrown));
      },
    });
    return this.#containment;
  }
}

/** Those required at any remove. */
function requiredIds({ required }: BundleInstance): Set<string> {
  const all = new Set(required);
  for (const instance of all) for (const other of instance.required) all.add(other);
  return new Set([...all].map(({ release }) => release.id));
}
