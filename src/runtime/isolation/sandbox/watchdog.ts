import type { Limits } from "../../../bundle/limits.js";
import type { Ending } from "../host/link.js";
import { ACTIVITY, SANDBOX, THREAD } from "./thread-contract.js";

/** How often, in milliseconds, a thread is looked at while the host is not blocked on it. */
export const WATCH_PERIOD = 100;

/** For a sandbox that was stopped while its code was being compiled. */
const LAST_COMPILATION = 10_000;

export interface Watched {
  readonly cells: Int32Array;
  readonly limits: Limits;
  end(ending: Ending): void;
}

interface Account {
  /** How long it has had the thread, in all and in its latest turn. */
  total: number;
  inTurn: number;
  turn: number;
}

/**
 * Keeps account of who has a thread, and ends a sandbox that keeps it too long. It goes by samples that the host takes,
 * because a thread that is stuck can tell nothing, and so that no time counts in which the host itself was busy.
 */
export class Watchdog {
  readonly #cells: Int32Array;
  readonly #sandboxes: ReadonlyMap<number, Watched>;
  readonly #needed: ReadonlySet<number>;
  readonly #abandon: () => void;
  readonly #accounts = new WeakMap<Watched, Account>();
  #sampledAt = performance.now();
  #total = 0;
  #pulse = 0;
  #stalled = 0;
  /** How long the host has been blocked on one sandbox while this turn of another had the thread. */
  #delay = { top: 0, turn: 0, time: 0 };

  /** The host has calls under way to those that are `needed`. `abandon` is called for a thread that is stuck in a sandbox that has ended. */
  constructor(
    cells: Int32Array,
    sandboxes: ReadonlyMap<number, Watched>,
    needed: ReadonlySet<number>,
    abandon: () => void,
  ) {
    this.#needed = needed;
    this.#cells = cells;
    this.#sandboxes = sandboxes;
    this.#abandon = abandon;
  }

  /** The time, less that in which others had the thread. */
  clockOf(sandbox: Watched): number {
    this.#sample();
    return this.#sampledAt - this.#total + (this.#accounts.get(sandbox)?.total ?? 0);
  }

  /** `awaited` is the sandbox that the host is blocked on. Its deadline is the caller's to keep. */
  inspect(awaited?: Watched): void {
    const elapsed = this.#sample();
    const [top, activity] = [Atomics.load(this.#cells, THREAD.top), Atomics.load(this.#cells, THREAD.activity)];
    const holder = this.#sandboxes.get(top);
    if (top === 0 || (holder && holder === awaited)) return;
    if (!holder) {
      if (this.#stalled > (activity === ACTIVITY.compiling ? LAST_COMPILATION : 3 * WATCH_PERIOD)) this.#abandon();
      return;
    }
    const { inTurn, turn } = this.#accountOf(holder);
    if (!awaited || top !== this.#delay.top || turn !== this.#delay.turn) this.#delay = { top, turn, time: 0 };
    else this.#delay.time += elapsed;
    const ending = this.#judge(top, holder.limits, activity, inTurn);
    if (ending) holder.end(ending);
  }

  /** Whether a call to another sandbox is waiting to begin. Its deadline is running. */
  #delaysCall(top: number): boolean {
    return [...this.#needed].some((id) => {
      const other = id === top ? undefined : this.#sandboxes.get(id);
      return other !== undefined && Atomics.load(other.cells, SANDBOX.backlog) > 0;
    });
  }

  #judge(
    top: number,
    { syncCallTimeout, callTimeout, loadTimeout }: Limits,
    activity: number,
    inTurn: number,
  ): Ending | undefined {
    const over = (what: string, limit: string, time: number): Ending => ({
      cause: "timeout",
      detail: `it ${what} for more than ${time} ms (limits.${limit})`,
    });
    if (activity === ACTIVITY.compiling) {
      if (this.#delay.time > callTimeout) return over("kept the host waiting", "callTimeout", callTimeout);
    } else if (this.#delay.time > syncCallTimeout) {
      // It waits for the host, which waits for one that is beneath it on the stack.
      if (activity === ACTIVITY.blocked)
        return { cause: "neighbour", detail: "it and another sandbox of its thread waited for each other" };
      return over("kept the host waiting", "syncCallTimeout", syncCallTimeout);
    } else if (this.#stalled > syncCallTimeout && this.#delaysCall(top))
      return over("kept other sandboxes from running", "syncCallTimeout", syncCallTimeout);
    else if (this.#stalled > callTimeout || (inTurn > callTimeout && Atomics.load(this.#cells, THREAD.depth) > 1))
      return over("kept other sandboxes from running", "callTimeout", callTimeout);
    return inTurn > loadTimeout ? over("ran without a pause", "loadTimeout", loadTimeout) : undefined;
  }

  /** Gives the time that it stands for. */
  #sample(): number {
    const now = performance.now();
    const elapsed = Math.min(now - this.#sampledAt, 2 * WATCH_PERIOD);
    const [top, pulse] = [Atomics.load(this.#cells, THREAD.top), Atomics.load(this.#cells, THREAD.pulse)];
    this.#sampledAt = now;
    this.#stalled = top !== 0 && pulse === this.#pulse ? this.#stalled + elapsed : 0;
    this.#pulse = pulse;
    if (top === 0) return elapsed;
    this.#total += elapsed;
    const holder = this.#sandboxes.get(top);
    if (holder) {
      const [account, turn] = [this.#accountOf(holder), Atomics.load(holder.cells, SANDBOX.turn)];
      account.total += elapsed;
      account.inTurn = turn === account.turn ? account.inTurn + elapsed : 0;
      account.turn = turn;
    }
    return elapsed;
  }

  #accountOf(sandbox: Watched): Account {
    if (!this.#accounts.has(sandbox)) this.#accounts.set(sandbox, { total: 0, inTurn: 0, turn: 0 });
    return this.#accounts.get(sandbox) as Account;
  }
}
