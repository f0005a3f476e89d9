import { didYouMean } from "../../../errors/nearest-name.js";
import { explained } from "../base/load-errors.js";
import type { ImportEntry, ImportedName, ModuleRequest } from "../compile/compiled-module.js";
import { uncached } from "../compile/script.js";
import type { Binding, ModuleRecord } from "./module-record.js";
import { membersOf } from "./namespace.js";
import { SourceModule } from "./source-module.js";
import { ValueModule } from "./value-module.js";

export interface LinkHost {
  /** The module that a request names. It is read and compiled, not run. */
  fetch(importer: SourceModule, request: ModuleRequest): ModuleRecord;
  /** One of the bundle's own files names an export that is not there, and makes no use of it. */
  warn(importer: SourceModule, reason: string, line: number): void;
}

/** Finds the modules of a graph that are not yet linked. It runs none of them. */
export function fetchGraph(root: ModuleRecord, host: LinkHost): SourceModule[] {
  const found = new Set<SourceModule>();
  if (root instanceof SourceModule && root.status === "new") found.add(root);
  for (const record of found) {
    const { requests } = record.syntax;
    if (record.dependencies.length < requests.length)
      record.dependencies = requests.map((request) => host.fetch(record, request));
    for (const dependency of record.dependencies)
      if (dependency.status === "new") found.add(dependency as SourceModule);
  }
  return [...found];
}

/** Binds every import of a graph to its export. If that throws, the graph stays as it was. */
export function link(root: ModuleRecord, host: LinkHost): void {
  const records = fetchGraph(root, host);
  if (records.length === 0) return;
  const imports = records.map((record) => resolveImports(record, host));
  const early = reachedEarly(records);
  const instantiate = (record: SourceModule, index: number): (() => void) => {
    const bindings = imports[index] as Binding[];
    // Any other import has its last value before the importer's code can run, and so can be a constant.
    const live = bindings.map(({ changes, owner }) => changes || early.has(record) || owner.status === "evaluating");
    return record.instantiate(bindings, live, early.has(record));
  };
  for (const bind of uncached(() => records.map(instantiate))) bind();
  for (const record of records) record.markLinked();
}

function resolveImports(record: SourceModule, host: LinkHost): Binding[] {
  const { syntax, lenient, path } = record;
  const unchecked: (readonly [ImportedName, Binding])[] = [];
  const refuse = (imported: ImportedName, isAmbiguous: boolean, isUsed: boolean): void => {
    const { specifier, line } = syntax.requests[imported.request] as ModuleRequest;
    const name = imported.name as string;
    const target = record.dependencies[imported.request];
    const known = target instanceof SourceModule ? target.exportNames() : (target as ValueModule).currentNames();
    const reason = isAmbiguous
      ? `"${specifier}" gets "${name}" from more than one "export *".`
      : `"${specifier}" does not export "${name}".${didYouMean(
          name,
          known.filter((other) => other !== name),
        )}`;
    if (lenient && !isUsed) {
      host.warn(record, reason, line);
      return;
    }
    const fault = isAmbiguous
      ? `contains conflicting star exports for name '${name}'`
      : `does not provide an export named '${name}'`;
    throw explained(new SyntaxError(`The requested module '${specifier}' ${fault}`), {
      code: "MODULE_NOT_FOUND",
      reason,
      entry: path,
      line,
    });
  };
  const resolve = (imported: ImportedName, isUsed: boolean): Binding => {
    const binding = record.resolveImport(imported);
    if (!binding) refuse(imported, binding === null, isUsed);
    if (binding?.exists && (isUsed || !lenient)) unchecked.push([imported, binding]);
    return binding ?? { owner: record, changes: false, get: () => undefined };
  };
  for (const reexport of syntax.reexports) resolve(reexport, false);
  const bindings = syntax.imports.map((entry) => withMembers(entry, resolve(entry, entry.uses.length > 0), record));
  record.checkImports = () => {
    for (const [imported, { owner, exists }] of unchecked)
      if (owner.status === "evaluated" && !exists?.()) refuse(imported, false, true);
  };
  return bindings;
}

function withMembers({ members, name }: ImportEntry, binding: Binding, { lenient }: SourceModule): Binding {
  const target = binding.owner;
  // How CommonJS is seen depends on who took its namespace, so one that was exported again is left as it is.
  if (!members || !binding.isNamespace || (name !== null && !(target instanceof SourceModule))) return binding;
  const names = target instanceof ValueModule ? target.staticNames(lenient) : undefined;
  if (target instanceof SourceModule ? target.isCommonJs : !names) return binding;
  const find = (name: string): Binding | null | undefined =>
    target instanceof SourceModule
      ? target.resolveExport(name)
      : names?.has(name)
        ? (target as ValueModule).binding(name, lenient)
        : undefined;
  let object: object | undefined;
  const get = (): object => {
    object ??= membersOf(
      binding.get as () => object,
      members.flatMap((name) => {
        const member = find(name);
        return member ? [[name, member] as const] : [];
      }),
    );
    return object;
  };
  return { ...binding, get };
}

/** The modules whose functions can be called before they have run: those of a cycle, and what a cycle exports again. */
function reachedEarly(records: readonly SourceModule[]): Set<ModuleRecord> {
  const early = new Set<ModuleRecord>(inCycles(records));
  for (const record of early) {
    if (!(record instanceof SourceModule)) continue;
    for (const request of [...record.syntax.stars, ...record.syntax.reexports.map((one) => one.request)])
      early.add(record.dependencies[request] as ModuleRecord);
  }
  return early;
}

/** Tarjan's search for strongly connected components. */
function inCycles([root]: readonly SourceModule[]): ModuleRecord[] {
  const [cyclic, stack]: [ModuleRecord[], ModuleRecord[]] = [[], []];
  const lowest = new Map<ModuleRecord, number>();
  const visit = (record: ModuleRecord): number => {
    const index = stack.push(record) - 1;
    let low = index;
    lowest.set(record, low);
    for (const dependency of record.dependencies)
      if (dependency.status === "new") low = Math.min(low, lowest.get(dependency) ?? visit(dependency));
    lowest.set(record, low);
    if (low < index) return low;
    const component = stack.splice(index);
    for (const member of component) lowest.set(member, Number.POSITIVE_INFINITY);
    if (component.length > 1 || record.dependencies.includes(record)) cyclic.push(...component);
    return Number.POSITIVE_INFINITY;
  };
  if (root) visit(root);
  return cyclic;
}
