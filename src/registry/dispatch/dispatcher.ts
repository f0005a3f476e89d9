import type { Logger } from "../../errors/logger.js";
import type { Extension } from "../extension.js";
import type { ErrorHandlerFactory } from "../factory.js";
import type { Fault, FaultPhase } from "../fault.js";
import type { ExtensionPoint } from "../point.js";
import type { Plan } from "./plan.js";
import type { Scoping } from "./scoping.js";

/** Decides on each use whether an enabled extension takes part, for example by the client's tenant. */
export type ExtensionsFilter = (extension: Extension, client: unknown) => boolean;

export type CallObserver = (extension: Extension, phase: FaultPhase, milliseconds: number) => void;

/** What invokers need from their registry. */
export interface Dispatcher {
  readonly logger: Logger;
  readonly filter: ExtensionsFilter | undefined;
  readonly callTimeout: number;
  readonly defaultErrorHandlerFactory: ErrorHandlerFactory;
  observer: CallObserver | undefined;
  scoping: Scoping | undefined;
  plan(pointIds: readonly string[]): Plan;
  attributes(owner: ExtensionPoint | Extension): Map<string, unknown>;
  emitFault(fault: Fault): void;
  readonly emitSuspension: () => void;
}
