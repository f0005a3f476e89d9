/** What a version's code runs in, where its mistakes are contained. */
export interface Surroundings {
  readonly timers: {
    readonly setTimeout: unknown;
    readonly setInterval: unknown;
    readonly setImmediate: unknown;
    /** What stands in for one of Node's modules, if anything does. */
    module(name: string): object | undefined;
  };
  /** Whether a task of `guard` has ever been stopped. */
  readonly wasStopped: boolean;
  /** Runs code that loads. It may be stopped from outside, with no `finally` run. */
  guard<T>(task: () => T): T;
  guardAwaiting(task: () => Promise<void>): Promise<void>;
}

export const UNCONTAINED: Surroundings = {
  timers: { setTimeout, setInterval, setImmediate, module: () => undefined },
  wasStopped: false,
  guard: (task) => task(),
  guardAwaiting: (task) => task(),
};
