import { MortiseError } from "../../errors/errors.js";
import type { Fault } from "../fault.js";
import type { Binding } from "./binding.js";
import type { CallTimer } from "./call-timer.js";
import type { Dispatcher } from "./dispatcher.js";
import { Invocation } from "./invocation.js";
import type { Plan } from "./plan.js";
import { TimedInvocation } from "./timed-invocation.js";

/** One use of some points: which extensions take part for this client, kept until the plan changes. */
export class Preparation {
  readonly dispatcher: Dispatcher;
  readonly client: unknown;
  #plan: Plan;
  #invocations: readonly Invocation[] | undefined;
  #pending: Promise<readonly Invocation[]> | undefined;
  /** Left out because they are suspended. */
  #skipped: Binding[] | undefined;
  /** Left out because of a fault. */
  #faults: Fault[] | undefined;

  constructor(dispatcher: Dispatcher, plan: Plan, client: unknown) {
    this.dispatcher = dispatcher;
    this.#plan = dispatcher.scoping === undefined ? plan : dispatcher.scoping.planFor(plan, client);
    this.client = client;
  }

  /** The plan in force. Throws while a fail-closed point in it is closed. */
  plan(): Plan {
    if (this.#plan.stale || this.#skipped?.some(({ suspension }) => !suspension?.isSkipped)) {
      this.#plan = this.#planOf(this.#plan.pointIds);
      this.#invocations = this.#pending = this.#skipped = this.#faults = undefined;
    }
    return open(this.#plan);
  }

  /** The actions, if no factory need be asked for them. */
  constant(): readonly unknown[] | undefined {
    const { filter, observer } = this.dispatcher;
    return filter || observer ? undefined : this.plan().constant;
  }

  /** The same for each of the plan's bindings. */
  constantOfEach(): readonly (readonly unknown[])[] | undefined {
    const { filter, observer } = this.dispatcher;
    return filter || observer ? undefined : this.plan().constantOfEach;
  }

  invocations(): readonly Invocation[] {
    const plan = this.plan();
    this.#invocations ??= this.#prepare(plan.bindings);
    plan.learn();
    return this.#invocations;
  }

  invocationsAsync(timer: CallTimer): Promise<readonly Invocation[]> {
    const plan = this.plan();
    this.#pending ??= this.#prepareAsync(plan.bindings, timer, plan);
    return this.#pending;
  }

  /** Prepares only these, unless all have been. */
  async invocationsOf(bindings: readonly Binding[], timer: CallTimer): Promise<readonly Invocation[]> {
    const all = await (this.#pending ?? this.#prepareAsync(bindings, timer));
    return all.filter(({ binding }) => bindings.includes(binding));
  }

  /** What kept an extension out of this use, if a fault did. */
  faultOf({ extension }: Binding): Fault | undefined {
    return this.#faults?.findLast(({ extensionId }) => extensionId === extension.id);
  }

  /** For an iteration that outlived an extension's factory: that extension's new version, if it has one. */
  successor(gone: Invocation): Invocation | undefined {
    return this.#prepare(this.#replacement(gone.binding))[0];
  }

  async successorAsync(gone: Invocation, timer: CallTimer): Promise<Invocation | undefined> {
    return (await this.#prepareAsync(this.#replacement(gone.binding), timer))[0];
  }

  #planOf(pointIds: readonly string[]): Plan {
    const plan = this.dispatcher.plan(pointIds);
    return this.dispatcher.scoping?.planFor(plan, this.client) ?? plan;
  }

  #replacement({ point, extension }: Binding): Binding[] {
    const { bindings } = open(this.#planOf([point.id]));
    return bindings.filter((other) => other.extension.id === extension.id && !other.actionFactory.disposed);
  }

  #prepare(bindings: readonly Binding[]): Invocation[] {
    const taking: Invocation[] = new Array(bindings.length);
    let count = 0;
    let renders = false;
    for (let index = 0; index < bindings.length; index++) {
      const binding = bindings[index] as Binding;
      const invocation = this.#admit(binding);
      if (invocation === undefined) continue;
      if (!invocation.prepare()) {
        this.#noteFault(invocation);
        continue;
      }
      taking[count++] = invocation;
      if (binding.rendererFactory !== undefined) renders = true;
    }
    if (count < taking.length) taking.length = count;
    if (renders) for (const invocation of onePerRendererFactory(taking)) invocation.prepareRenderer();
    return taking;
  }

  async #prepareAsync(bindings: readonly Binding[], timer: CallTimer, whole?: Plan): Promise<Invocation[]> {
    const taking: Invocation[] = [];
    for (let index = 0; index < bindings.length; index++) {
      const invocation = this.#admit(bindings[index] as Binding);
      if (!invocation) continue;
      // One that is disposed by now keeps its place, and iteration hands over to its successor.
      const answer = invocation.binding.actionFactory.disposed || invocation.prepareAsync(timer);
      if (typeof answer === "boolean" ? answer : await answer) taking.push(invocation);
      else this.#noteFault(invocation);
    }
    for (const invocation of onePerRendererFactory(taking)) await invocation.prepareRendererAsync(timer);
    whole?.learn();
    return taking;
  }

  #noteFault({ fault }: Invocation): void {
    if (fault) this.#faults = [...(this.#faults ?? []), fault];
  }

  #admit(binding: Binding): Invocation | undefined {
    const { filter, observer } = this.dispatcher;
    if (filter && !filter(binding.extension, this.client)) return undefined;
    if (binding.suspension?.isSkipped) {
      this.#skipped = [...(this.#skipped ?? []), binding];
      return undefined;
    }
    if (observer) return new TimedInvocation(binding, this.client, observer);
    return new Invocation(binding, this.client);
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
