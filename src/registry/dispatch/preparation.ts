import { MortiseError } from "../../errors/errors.js";
import type { Binding } from "./binding.js";
import type { CallTimer } from "./call-timer.js";
import type { Dispatcher } from "./dispatcher.js";
import { Invocation } from "./invocation.js";
import type { Plan } from "./plan.js";
import { TimedInvocation } from "./timed-invocation.js";

/** One use of some points: which extensions take part for this client, kept until the plan changes. */
export class Preparation {
  readonly #dispatcher: Dispatcher;
  readonly #client: unknown;
  #plan: Plan;
  #invocations: readonly Invocation[] | undefined;
  #pending: Promise<readonly Invocation[]> | undefined;

  constructor(dispatcher: Dispatcher, plan: Plan, client: unknown) {
    this.#dispatcher = dispatcher;
    this.#plan = plan;
    this.#client = client;
  }

  /** The plan in force. Throws while a fail-closed point in it is closed. */
  plan(): Plan {
    if (this.#plan.stale) {
      this.#plan = this.#dispatcher.plan(this.#plan.pointIds);
      this.#invocations = this.#pending = undefined;
    }
    return open(this.#plan);
  }

  /** The actions, if no factory need be asked for them. */
  constant(): readonly unknown[] | undefined {
    const { filter, observer } = this.#dispatcher;
    return filter || observer ? undefined : this.plan().constant;
  }

  invocations(): readonly Invocation[] {
    const plan = this.plan();
    this.#invocations ??= this.#prepare(plan.bindings);
    plan.learn();
    return this.#invocations;
  }

  invocationsAsync(timer: CallTimer): Promise<readonly Invocation[]> {
    const { bindings } = this.plan();
    this.#pending ??= this.#prepareAsync(bindings, timer);
    return this.#pending;
  }

  /** For an iteration that outlived an extension's factory: that extension's new version, if it has one. */
  successor(gone: Invocation): Invocation | undefined {
    return this.#prepare(this.#replacement(gone.binding))[0];
  }

  async successorAsync(gone: Invocation, timer: CallTimer): Promise<Invocation | undefined> {
    return (await this.#prepareAsync(this.#replacement(gone.binding), timer))[0];
  }

  #replacement({ point, extension }: Binding): Binding[] {
    const { bindings } = open(this.#dispatcher.plan([point.id]));
    return bindings.filter((other) => other.extension.id === extension.id && !other.actionFactory.disposed);
  }

  #prepare(bindings: readonly Binding[]): Invocation[] {
    const taking: Invocation[] = new Array(bindings.length);
    let count = 0;
    let renders = false;
    for (let index = 0; index < bindings.length; index++) {
      const binding = bindings[index] as Binding;
      const invocation = this.#admit(binding);
      if (invocation === undefined || !invocation.prepare()) continue;
      taking[count++] = invocation;
      if (binding.rendererFactory !== undefined) renders = true;
    }
    if (count < taking.length) taking.length = count;
    if (renders) for (const invocation of onePerRendererFactory(taking)) invocation.prepareRenderer();
    return taking;
  }

  async #prepareAsync(bindings: readonly Binding[], timer: CallTimer): Promise<Invocation[]> {
    const taking: Invocation[] = [];
    for (let index = 0; index < bindings.length; index++) {
      const invocation = this.#admit(bindings[index] as Binding);
      if (!invocation) continue;
      // One that is disposed by now keeps its place, and iteration hands over to its successor.
      if (invocation.binding.actionFactory.disposed || (await invocation.prepareAsync(timer))) taking.push(invocation);
    }
    for (const invocation of onePerRendererFactory(taking)) await invocation.prepareRendererAsync(timer);
    return taking;
  }

  #admit(binding: Binding): Invocation | undefined {
    const { filter, observer } = this.#dispatcher;
    if (filter && !filter(binding.extension, this.#client)) return undefined;
    if (observer) return new TimedInvocation(binding, this.#client, observer);
    return new Invocation(binding, this.#client);
  }
}

function open(plan: Plan): Plan {
  if (plan.closed !== undefined) throw new MortiseError("POINT_CLOSED", plan.closed);
  return plan;
}

function onePerRendererFactory(invocations: readonly Invocation[]): Iterable<Invocation> {
  let firsts: Map<object, Invocation> | undefined;
  for (const invocation of invocations) {
    const factory = invocation.binding.rendererFactory;
    if (!factory || factory.disposed || firsts?.has(factory)) continue;
    firsts ??= new Map();
    firsts.set(factory, invocation);
  }
  return firsts?.values() ?? [];
}
