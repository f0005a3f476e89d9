import type { Attachment } from "./attachment.js";
import { MortiseError } from "./errors.js";
import { Invocation } from "./invocation.js";
import type { Dispatcher, Plan } from "./plan.js";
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

  invocations(): readonly Invocation[] {
    const { attachments } = this.plan();
    this.#invocations ??= this.#prepare(attachments);
    return this.#invocations;
  }

  invocationsAsync(): Promise<readonly Invocation[]> {
    const { attachments } = this.plan();
    this.#pending ??= this.#prepareAsync(attachments);
    return this.#pending;
  }

  /** For an iteration that outlived an extension's factory: that extension's new version, if it has one. */
  successor(gone: Invocation): Invocation | undefined {
    return this.#prepare(this.#replacement(gone.attachment))[0];
  }

  async successorAsync(gone: Invocation): Promise<Invocation | undefined> {
    return (await this.#prepareAsync(this.#replacement(gone.attachment)))[0];
  }

  #replacement({ point, extension }: Attachment): Attachment[] {
    const { attachments } = open(this.#dispatcher.plan([point.id]));
    return attachments.filter((other) => other.extension.id === extension.id && !other.actionFactory.disposed);
  }

  #prepare(attachments: readonly Attachment[]): Invocation[] {
    const taking: Invocation[] = [];
    for (const attachment of attachments) {
      const invocation = this.#admit(attachment);
      if (invocation?.prepare()) taking.push(invocation);
    }
    for (const invocation of onePerRendererFactory(taking)) invocation.prepareRenderer();
    return taking;
  }

  async #prepareAsync(attachments: readonly Attachment[]): Promise<Invocation[]> {
    const taking: Invocation[] = [];
    for (const attachment of attachments) {
      const invocation = this.#admit(attachment);
      // One that is disposed by now keeps its place, and iteration hands over to its successor.
      if (invocation && (attachment.actionFactory.disposed || (await invocation.prepareAsync())))
        taking.push(invocation);
    }
    for (const invocation of onePerRendererFactory(taking)) await invocation.prepareRendererAsync();
    return taking;
  }

  #admit(attachment: Attachment): Invocation | undefined {
    const { filter, observer } = this.#dispatcher;
    if (filter && !filter(attachment.extension, this.#client)) return undefined;
    if (observer) return new TimedInvocation(attachment, this.#client, this.#dispatcher, observer);
    return new Invocation(attachment, this.#client, this.#dispatcher);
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
