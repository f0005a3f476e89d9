import type { Completion, ModuleRecord } from "./module-record.js";

// The language's algorithm for running a linked graph: ECMAScript, "Cyclic Module Records", Evaluate().

let asyncCount = 0;

/** Runs what has not run. It gives a promise only if something awaits, and otherwise throws what a module threw. */
export function evaluate(given: ModuleRecord): Promise<void> | undefined {
  const root = given.status === "linked" ? given : given.cycleRoot;
  const stack: ModuleRecord[] = [];
  try {
    if (given.failure) throw given.failure.error;
    evaluateInner(root, stack, 0);
  } catch (error) {
    for (const record of stack) Object.assign(record, { status: "evaluated", failure: { error } });
    throw error;
  }
  if (root.status !== "evaluating-async") return undefined;
  root.completion ??= createCompletion();
  return root.completion.promise;
}

/** A module of the graph that has yet to finish an `await` of its own. */
export function findAwaiting(root: ModuleRecord, { evenIfDone = false } = {}): ModuleRecord | undefined {
  const reached = new Set([root]);
  for (const record of reached) {
    if (record.status === "evaluated" && !evenIfDone) continue;
    if (record.awaits) return record;
    for (const dependency of record.dependencies) reached.add(dependency);
  }
  return undefined;
}

function evaluateInner(record: ModuleRecord, stack: ModuleRecord[], first: number): number {
  if (record.failure) throw record.failure.error;
  if (record.status !== "linked") return first;
  let next = first + 1;
  Object.assign(record, { status: "evaluating", index: first, ancestorIndex: first });
  stack.push(record);
  for (const requested of record.dependencies) {
    next = evaluateInner(requested, stack, next);
    let dependency = requested;
    if (dependency.status !== "evaluating") {
      dependency = dependency.cycleRoot;
      if (dependency.failure) throw dependency.failure.error;
      // One that is evaluating, and not on this stack, has come here by way of `require`.
    } else if (stack.includes(dependency))
      record.ancestorIndex = Math.min(record.ancestorIndex, dependency.ancestorIndex);
    if (dependency.asyncOrder > 0) {
      record.pendingDependencies++;
      dependency.asyncParents.push(record);
    }
  }
  if (record.pendingDependencies > 0 || record.awaits) {
    record.asyncOrder = ++asyncCount;
    if (record.pendingDependencies === 0) executeAsync(record);
  } else record.execute();
  if (record.ancestorIndex === record.index) {
    for (const member of stack.splice(stack.lastIndexOf(record))) {
      member.status = member.asyncOrder > 0 ? "evaluating-async" : "evaluated";
      member.cycleRoot = record;
    }
  }
  return next;
}

function executeAsync(record: ModuleRecord): void {
  record.execute()?.then(
    () => fulfil(record),
    (error: unknown) => reject(record, error),
  );
}

function fulfil(record: ModuleRecord): void {
  if (record.status === "evaluated") return;
  finish(record);
  const ready = new Set<ModuleRecord>();
  gatherReady(record, ready);
  for (const parent of [...ready].sort((a, b) => a.asyncOrder - b.asyncOrder)) {
    if (parent.status === "evaluated") continue;
    try {
      if (parent.awaits) executeAsync(parent);
      else {
        parent.execute();
        finish(parent);
      }
    } catch (error) {
      reject(parent, error);
    }
  }
}

function gatherReady(record: ModuleRecord, ready: Set<ModuleRecord>): void {
  for (const parent of record.asyncParents) {
    if (ready.has(parent) || parent.failure || parent.cycleRoot.failure || --parent.pendingDependencies > 0) continue;
    ready.add(parent);
    if (!parent.awaits) gatherReady(parent, ready);
  }
}

function finish(record: ModuleRecord): void {
  Object.assign(record, { status: "evaluated", asyncOrder: 0 });
  record.completion?.resolve();
}

function reject(record: ModuleRecord, error: unknown): void {
  if (record.status === "evaluated") return;
  Object.assign(record, { status: "evaluated", asyncOrder: 0, failure: { error } });
  record.completion?.reject(error);
  for (const parent of record.asyncParents) reject(parent, error);
}

function createCompletion(): Completion {
  let settle = {} as Omit<Completion, "promise">;
  const promise = new Promise<void>((resolve, reject) => {
    settle = { resolve, reject };
  });
  return { promise, ...settle };
}
