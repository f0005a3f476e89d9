import { statSync } from "node:fs";
import { posix } from "node:path";
import { BundleFiles } from "../../../bundle/bundle-files.js";
import { MortiseError, type Problem } from "../../../errors/errors.js";
import type { Logger } from "../../../errors/logger.js";
import { decodeStrictly } from "../../../manifest/decode-text.js";
import type { Bundle } from "../../../registry/bundle.js";
import type { BundleInstance } from "../../../runtime/bundle-instance.js";
import type { SandboxData } from "../../../runtime/isolation/sandbox/thread-contract.js";
import { UNCONTAINED } from "../../../runtime/modules/base/surroundings.js";
import { CodeCache } from "../../../runtime/modules/compile/code-cache.js";
import { Compiler } from "../../../runtime/modules/compile/compiler.js";
import { Positions } from "../../../runtime/modules/compile/positions.js";
import { sourceMapOf } from "../../../runtime/modules/compile/source-map.js";
import type { FileServices, ForeignNames, PlainTarget } from "../services.js";
import { SandboxResolver } from "./sandbox-resolver.js";

/** Parsing takes many times a file's size, and that is outside the sandbox's own memory. */
const MOST_FILE_BYTES = 16 * 2 ** 20;

/** Finds, reads and compiles one bundle's files for its sandbox. It runs none of their code. */
export class CodeServices {
  readonly #file: string;
  readonly #files: BundleFiles;
  readonly #compiler: Compiler;
  readonly #warnings: Pick<Problem, "code" | "message">[] = [];
  readonly #logger = {
    warn: ({ code }: Problem, message: string) => void this.#warnings.push({ code, message }),
  } as Logger;
  #resolver: SandboxResolver;

  readonly services: FileServices = {
    setNames: (names) => {
      this.#resolver = this.#resolverFor(names);
    },
    paths: () => this.#files.paths,
    find: (paths) => this.#files.find(...paths),
    read: (path) => this.#read(path),
    readText: (path) => decodeStrictly(this.#read(path), { entry: path }),
    findModule: (name) => this.#resolver.files.file(name),
    resolve: (specifier, folder, style) => {
      const target = this.#resolver.resolve(specifier, insideFolder(folder), style);
      const plain: PlainTarget =
        target.kind === "bundle"
          ? { kind: "bundle", name: target.name, id: target.bundle.release.id, subpath: target.subpath }
          : target;
      return [plain, this.#warnings.splice(0)];
    },
    ownZodVersion: (folder) => this.#resolver.ownZodVersion(insideFolder(folder)),
    json: (path) => JSON.stringify(this.#resolver.files.json(this.#checked(path))),
    compile: (path) => {
      const compiled = this.#compiler.compile(this.#checked(path));
      // The sandbox needs to know only that there are any.
      return { ...compiled, mappings: compiled.mappings && ";" };
    },
    exportsOf: (path) => this.#compiler.exportsOf(this.#checked(path)),
    original: (path, edits, line, column) => {
      const compiled = this.#compiler.compile(this.#checked(path));
      return new Positions(path, compiled.text, edits, sourceMapOf(path, compiled, this.#files)).original(line, column);
    },
  };

  constructor({ location, limits, file }: SandboxData) {
    this.#file = file;
    this.#files = new BundleFiles(location, limits);
    this.#resolver = this.#resolverFor({ shared: [], required: [], optional: [] });
    this.#compiler = new Compiler({
      files: this.#files,
      file,
      logger: this.#logger,
      cache: new CodeCache(location.directory),
      timers: UNCONTAINED.timers,
      typeOf: (path) => this.#resolver.files.scopeOf(posix.dirname(path))?.[1].type,
    });
  }

  close(): void {
    this.#compiler.close();
  }

  /** The resolver needs only the names of what is outside the bundle. */
  #resolverFor({ shared, required, optional }: ForeignNames): SandboxResolver {
    return new SandboxResolver({
      bundle: { logger: this.#logger } as Bundle,
      file: this.#file,
      files: this.#files,
      shared: new Map(shared.map((name) => [name, undefined])),
      required: new Map(required.map((id) => [id, { release: { id } } as BundleInstance])),
      optional,
    });
  }

  #read(path: string): Buffer {
    return this.#files.read(this.#checked(path)) as Buffer;
  }

  #checked(path: string): string {
    if (!this.#files.has(path)) throw new MortiseError("MODULE_NOT_FOUND", `"${path}" is not in the bundle.`);
    if (statSync(this.#files.locate(path)).size <= MOST_FILE_BYTES) return path;
    const reason = `A sandbox loads no file of more than ${MOST_FILE_BYTES / 2 ** 20} MiB. Split it.`;
    throw new MortiseError("LIMIT_EXCEEDED", reason, { file: this.#file, entry: path });
  }
}

/** The resolver walks up from a folder until it is at the bundle's root, which it would never reach from outside. */
function insideFolder(folder: string): string {
  const plain = posix.normalize(folder);
  if (/^(\/|\.\.(\/|$))/.test(plain)) throw new MortiseError("MODULE_NOT_FOUND", `"${folder}" is not in the bundle.`);
  return plain;
}
