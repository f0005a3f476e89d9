import { availableParallelism } from "node:os";
import { performance } from "node:perf_hooks";
import type { Question } from "../protocol/peer.js";

/** In milliseconds. */
const LONGEST_POLL = 0.25;
const MOST_SKIPPED = 256;
const HAS_SPARE_CORE = availableParallelism() > 1;

interface Poll {
  readonly question: Question;
  readonly until: number;
}

/**
 * Keeps the host's thread awake for a moment after it has asked, since to be woken takes as long as a short call. Where
 * answers take longer than that, it tries ever more seldom.
 */
export class BusyPoll {
  #misses = 0;
  #toSkip = 0;
  #awaited: Poll | undefined;

  /** Calls `poll` until that gives something, or the moment has passed. */
  block<T>(poll: () => T | undefined): T | undefined {
    if (!this.#isWorthTrying()) return undefined;
    const until = performance.now() + LONGEST_POLL;
    let found = poll();
    while (found === undefined && performance.now() < until) found = poll();
    this.#note(found !== undefined);
    return found;
  }

  /** The event loop goes on with its other work, but does not sleep until the latest question is answered. */
  stayAwakeFor(question: Question): void {
    if (this.#awaited?.question.isAnswered) this.#note(true);
    if (!this.#isWorthTrying()) return;
    if (!this.#awaited) setImmediate(this.#check);
    this.#awaited = { question, until: performance.now() + LONGEST_POLL };
  }

  readonly #check = (): void => {
    const { question, until } = this.#awaited as Poll;
    if (!question.isAnswered && performance.now() < until) setImmediate(this.#check);
    else {
      this.#awaited = undefined;
      this.#note(question.isAnswered);
    }
  };

  #isWorthTrying(): boolean {
    return HAS_SPARE_CORE && this.#toSkip-- <= 0;
  }

  #note(hasCome: boolean): void {
    this.#misses = hasCome ? 0 : this.#misses + 1;
    this.#toSkip = Math.min(2 ** this.#misses, MOST_SKIPPED) - 2;
  }
}
