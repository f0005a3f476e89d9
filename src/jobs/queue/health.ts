import type { Undo } from "../../async/emitter.js";
import { locate, type MortiseError, type Problem, problem } from "../../errors/errors.js";
import { JobRecords } from "../database/job-records.js";
import type { JobBackend } from "./backend.js";
import { Routine } from "./routine.js";

/** Longer than the runner's poll, so that what fails at every poll is one problem and not many. */
const QUIET = 2000;

export function jobsProblem(error: MortiseError): Problem {
  return problem(error.code, `Jobs are unavailable. ${error.reason}`, error);
}

/** Whether jobs can be kept and run. A problem begins with any failure of the database, and ends when a check passes. */
export class Health {
  problem: Problem | undefined;
  readonly #backend: JobBackend;
  readonly #onChange: (problem: Problem | undefined) => void;
  readonly #checking: Routine;
  readonly #stopListening: Undo;
  #failedAt = Number.NEGATIVE_INFINITY;
  #checked = false;

  constructor(backend: JobBackend, onChange: (problem: Problem | undefined) => void) {
    this.#backend = backend;
    this.#onChange = onChange;
    this.#checking = new Routine(QUIET / 4, () => this.#check());
    this.#stopListening = backend.database.onFailure((error) => this.#fail(error));
  }

  /** Resolves after the first check. */
  start(): Promise<void> {
    return this.#checking.request();
  }

  stop(): Promise<void> {
    this.#stopListening();
    return this.#checking.stop();
  }

  async #check(): Promise<void> {
    const began = performance.now();
    if ((this.#checked && !this.problem) || began - this.#failedAt < QUIET) return;
    this.#checked = true;
    try {
      await new JobRecords(this.#backend.database).heads();
      await this.#backend.check();
      if (this.#failedAt < began) this.#set(undefined);
    } catch (error) {
      this.#fail(locate(error, { file: this.#backend.database.name }, "DATABASE_UNAVAILABLE"));
    }
  }

  #fail(error: MortiseError): void {
    this.#failedAt = performance.now();
    this.#set(jobsProblem(error));
  }

  #set(next: Problem | undefined): void {
    if (next?.message === this.problem?.message) return;
    this.problem = next;
    this.#onChange(next);
  }
}
