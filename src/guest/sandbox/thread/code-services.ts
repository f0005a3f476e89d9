import { posix } from "node:path";
import type { BundleFiles } from "../../../bundle/bundle-files.js";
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
import { BoundedFiles } from "./bounded-files.js";
import { SandboxResolver } from "./sandbox-resolver.js";

/** Of a specifier or a path. */
const LONGEST_NAME = 4096;

/** Finds, reads and compiles one bundle's files for its sandbox. It runs none of their code. */
export class CodeServices {
  readonly #file: string;
  readonly #files: BundleFiles;
  readonly #warnings: Pick<Problem, "code" | "message">[] = [];
  readonly #logger = {
    warn: ({ code }: Problem, message: string) => void this.#warnings.push({ code, message }),
  } as Logger;
  #names: ForeignNames = { shared: [], required: [], optional: [] };
  /** Both remember what they have read, and are made again when they are needed. */
  #madeResolver: SandboxResolver | undefined;
  #madeCompiler: Compiler | undefined;

  readonly services: FileServices = {
    setNames: (names) => {
      this.#names = names;
      this.#madeResolver = undefined;
    },
    paths: () => this.#files.paths,
    find: (paths) => this.#files.find(...paths),
    read: (path) => this.#read(path),
    readText: (path) => decodeStrictly(this.#read(path), { entry: path }),
    findModule: (name) => this.#resolver.files.file(named(name)),
    resolve: (specifier, folder, style) => {
      const target = this.#resolver.resolve(named(specifier), insideFolder(folder), style);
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

  constructor(data: SandboxData) {
    this.#file = data.file;
    // It has all that the compiler and the resolver use. The rest would bring the manifest's parser to each thread.
    this.#files = new BoundedFiles(data) as unknown as BundleFiles;
  }

  /** Lets go of what it remembers. It can still be used. */
  forget(): void {
    this.#madeCompiler?.close();
    this.#madeCompiler = this.#madeResolver = undefined;
  }

  get #compiler(): Compiler {
    this.#madeCompiler ??= new Compiler({
      files: this.#files,
      file: this.#file,
      logger: this.#logger,
      cache: new CodeCache(this.#files.directory),
      timers: UNCONTAINED.timers,
      typeOf: (path) => this.#resolver.files.scopeOf(posix.dirname(path))?.[1].type,
    });
    return this.#madeCompiler;
  }

  /** It needs only the names of what is outside the bundle. */
  get #resolver(): SandboxResolver {
    const { shared, required, optional } = this.#names;
    this.#madeResolver ??= new SandboxResolver({
      bundle: { logger: this.#logger } as Bundle,
      file: this.#file,
      files: this.#files,
      shared: new Map(shared.map((name) => [name, undefined])),
      required: new Map(required.map((id) => [id, { release: { id } } as BundleInstance])),
      optional,
    });
    return this.#madeResolver;
  }

  #read(path: string): Buffer {
    return this.#files.read(this.#checked(path)) as Buffer;
  }

  #checked(path: string): string {
    if (this.#files.has(path)) return path;
    throw new MortiseError("MODULE_NOT_FOUND", `"${named(path)}" is not in the bundle.`);
  }
}

function named(name: string): string {
  if (typeof name === "string" && name.length <= LONGEST_NAME) return name;
  throw new TypeError(`A module's name is a string of at most ${LONGEST_NAME} characters.`);
}

/** The resolver walks up from a folder until it is at the bundle's root, which it would never reach from outside. */
function insideFolder(folder: string): string {
  const plain = posix.normalize(named(folder));
  if (/^(\/|\.\.(\/|$))/.test(plain)) throw new MortiseError("MODULE_NOT_FOUND", `"${folder}" is not in the bundle.`);
  return plain;
}
