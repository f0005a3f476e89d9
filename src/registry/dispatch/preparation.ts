import { MortiseError } from "../../errors/errors.js";
import type { Attachment } from "./binding.js";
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
    this.#invocations ??= this.#prepare(plan.attachments);
    plan.learn();
    return this.#invocations;
  }

  invocationsAsync(timer: CallTimer): Promise<readonly Invocation[]> {
    const { attachments } = this.plan();
    this.#pending ??= this.#prepareAsync(attachments, timer);
    return this.#pending;
  }

  /** For an iteration that outlived an extension's factory: that extension's new version, if it has one. */
  successor(gone: Invocation): Invocation | undefined {
    return this.#prepare(this.#replacement(gone.attachment))[0];
  }

  async successorAsync(gone: Invocation, timer: CallTimer): Promise<Invocation | undefined> {
    return (await this.#prepareAsync(this.#replacement(gone.attachment), timer))[0];
  }

  #replacement({ point, extension }: Attachment): Attachment[] {
    const { attachments } = open(this.#dispatcher.plan([point.id]));
    return attachments.filter((other) => other.extension.id === extension.id && !other.actionFactory.disposed);
  }

  #prepare(attachments: readonly Attachment[]): Invocation[] {
    const taking: Invocation[] = new Array(attachments.length);
    let count = 0;
    let renders = false;
    for (let index = 0; index < attachments.length; index++) {
      const attachment = attachments[index] as Attachment;
      const invocation = this.#admit(attachment);
      if (invocation === undefined || !invocation.prepare()) continue;
      taking[count++] = invocation;
      if (attachment.rendererFactory !== undefined) renders = true;
    }
    if (count < taking.length) taking.length = count;
    if (renders) for (const invocation of onePerRendererFactory(taking)) invocation.prepareRenderer();
    return taking;
  }

  async #prepareAsync(attachments: readonly Attachment[], timer: CallTimer): Promise<Invocation[]> {
    const taking: Invocation[] = [];
    for (let index = 0; index < attachments.length; index++) {
      const invocation = this.#admit(attachments[index] as Attachment);
      if (!invocation) continue;
      // One that is disposed by now keeps its place, and iteration hands over to its successor.
      if (invocation.attachment.actionFactory.disposed || (await invocation.prepareAsync(timer)))
        taking.push(invocation);
    }
    for (const invocation of onePerRendererFactory(taking)) await invocation.prepareRendererAsync(timer);
    return taking;
  }

  #admit(attachment: Attachment): Invocation | undefined {
    const { filter, observer } = this.#dispatcher;
    if (filter && !filter(attachment.extension, this.#client)) return undefined;
    if (observer) return new TimedInvocation(attachment, this.#client, observer);
    return new Invocation(attachment, this.#client);
  }
}

function open(plan: Plan): Plan {
  if (plan.closed !== undefined) throw new MortiseError("POINT_CLOSED", plan.closed);
  return plan;
}

function onePerRendererFactory(invocations: readonly Invocation[]): Iterable<Invocation> {
  let firsts: Map<object, Invocation> | undefined;
  for (const invocation of invocations) {
    const factory = invocation.attachment.rendererFactory;
    if (!factory || factory.disposed || firsts?.has(factory)) continue;
    firsts ??= new Map();
    firsts.set(factory, invocation);
  }
  return firsts?.values() ?? [];
}
