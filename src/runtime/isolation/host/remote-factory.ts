import type { ParameterDescription } from "../../../factories/describe.js";
import { ExportedActionFactory } from "../../../factories/exported-action-factory.js";
import type { Contract } from "../../../registry/contract.js";
import type { InvocationContext, Renderer } from "../../../registry/factory.js";
import type { ExtensionPoint } from "../../../registry/point.js";
import type { FactoryRequest } from "../../make-factory.js";
import { origins } from "../protocol/imports.js";
import { listOf } from "../protocol/wire.js";
import type { Connection } from "./connection.js";
import { viewOfPoint } from "./host-types.js";
import { withView } from "./non-blocking.js";
import { PendingFailure } from "./pending-failure.js";
import type { Supervisor } from "./supervisor.js";

let lastKey = 0;

/** A factory of an isolated bundle. It is made again in each runtime that is started. */
export class RemoteFactory {
  readonly #key = ++lastKey;
  readonly #supervisor: Supervisor;
  readonly #request: FactoryRequest;
  readonly #points = new Map<string, ExtensionPoint>();
  readonly #failure = new PendingFailure();
  #madeIn: Connection | undefined;
  #methods: readonly string[] = [];
  #making: Promise<void> | undefined;
  /** An exported action that has only methods cannot change, and need not be asked for again. */
  #constant: unknown;

  constructor(supervisor: Supervisor, request: FactoryRequest) {
    this.#supervisor = supervisor;
    this.#request = request;
  }

  whenReady(): Promise<void> | undefined {
    const { running } = this.#supervisor;
    if (running && running === this.#madeIn && !running.doubt) return undefined;
    this.#making ??= this.#failure.keep(this.#makeAsync()).finally(() => {
      this.#making = undefined;
    });
    return this.#making;
  }

  /** What the registry gets. It has the methods that the factory has. */
  create(): object {
    this.#connect();
    const blocking: Record<string, unknown> = { dispose: () => this.#dispose() };
    const view: Record<string, unknown> = {};
    for (const name of ["prepareContext", "getActions", "getErrorHandler"].filter((one) =>
      this.#methods.includes(one),
    )) {
      blocking[name] = (context: unknown) =>
        this.#known(name) ??
        this.#learn(
          name,
          this.#call((guest) => guest.call("callFactory", this.#key, name, context)),
        );
      view[name] = (context: unknown) =>
        this.#known(name) ??
        this.#callAsync((guest) => guest.callAsync("callFactory", this.#key, name, context)).then((result) =>
          this.#learn(name, result),
        );
    }
    if (this.#methods.includes("attach")) blocking.attach = (point: ExtensionPoint) => this.#attach(point);
    if (this.#methods.includes("getRenderer")) {
      const renderer = this.#renderer();
      blocking.getRenderer = () => renderer;
    }
    return withView(blocking, view);
  }

  /** After `create`. */
  get addsToPages(): boolean {
    return this.#methods.includes("setStylesheet");
  }

  describe(contract: Contract | undefined, declared: string[]): ParameterDescription[] {
    return this.#connect().call("describeFactory", this.#key, contract, declared);
  }

  /** The guest calls `getRenderer` too, which saves a round trip. */
  #renderer(): Renderer {
    const render = (action: unknown, context: InvocationContext): unknown =>
      this.#call((guest) => guest.call("render", this.#key, action, context));
    const renderAsync = (action: unknown, context: InvocationContext): unknown =>
      this.#callAsync((guest) => guest.callAsync("render", this.#key, action, context));
    return withView({ render }, { render: renderAsync });
  }

  #attach(point: ExtensionPoint): unknown {
    const guest = this.#connect();
    const { className, isAction } = this.#request;
    if (isAction) return new ExportedActionFactory(className, guest.call("loadClass", className)).attach(point);
    const result = guest.load("callFactory", this.#key, "attach", viewOfPoint(point));
    this.#points.set(point.id, point);
    return result;
  }

  #known(method: string): unknown {
    return method === "getActions" && this.#madeIn?.isAtHand ? this.#constant : undefined;
  }

  #learn(method: string, result: unknown): unknown {
    const [action] = this.#request.isAction && method === "getActions" && Array.isArray(result) ? result : [];
    const isFixed = ({ get, value }: PropertyDescriptor): boolean => get !== undefined || typeof value === "function";
    if (
      origins.has(action) &&
      (typeof action === "function" || Object.values(Object.getOwnPropertyDescriptors(action)).every(isFixed))
    )
      this.#constant = result;
    return result;
  }

  /** What a neighbour has cut short is done again. */
  #call<T>(work: (guest: Connection) => T): T {
    const guest = this.#connect();
    try {
      return work(guest);
    } catch (error) {
      if (guest.ending?.cause === "neighbour") return work(this.#connect());
      throw error;
    }
  }

  async #callAsync<T>(work: (guest: Connection) => Promise<T>, mayRepeat = true): Promise<T> {
    const making = this.whenReady();
    if (making) await making;
    const guest = this.#connect();
    try {
      return await work(guest);
    } catch (error) {
      if (mayRepeat && guest.ending?.cause === "neighbour") return this.#callAsync(work, false);
      throw error;
    }
  }

  #connect(): Connection {
    this.#failure.throwIfAny();
    const guest = this.#supervisor.connect();
    if (guest === this.#madeIn) return guest;
    const methods = guest.load("createFactory", this.#key, this.#request);
    for (const point of this.#points.values()) guest.load("callFactory", this.#key, "attach", viewOfPoint(point));
    this.#made(guest, methods);
    return guest;
  }

  async #makeAsync(): Promise<void> {
    const guest = await this.#supervisor.connectAsync();
    if (guest === this.#madeIn) return;
    const methods = await guest.loadAsync("createFactory", this.#key, this.#request);
    for (const point of this.#points.values())
      if (guest !== this.#madeIn) await guest.loadAsync("callFactory", this.#key, "attach", viewOfPoint(point));
    this.#made(guest, methods);
  }

  #made(guest: Connection, methods: readonly string[]): void {
    this.#madeIn = guest;
    this.#methods = listOf(methods);
    this.#constant = undefined;
  }

  async #dispose(): Promise<void> {
    await this.#madeIn?.doubt;
    if (this.#madeIn?.isOpen) await this.#madeIn.callAsync("disposeFactory", this.#key);
  }
}
