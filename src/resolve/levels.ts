import { inspect } from "node:util";
import {
  type IsolationLevel,
  type IsolationOption,
  type IsolationSubject,
  isIsolationLevel,
  signerOf,
  stricter,
} from "../bundle/isolation.js";
import type { Release } from "../bundle/release.js";
import { messageOf, type Problem, problem } from "../errors/errors.js";
import type { LevelsRecord } from "../store/levels-record.js";

export interface LevelSources {
  readonly option: IsolationOption | undefined;
  /** For a process that stands in for the host. */
  readonly recorded?: LevelsRecord;
  /** Of every bundle. */
  readonly least?: IsolationLevel;
  readonly raised: ReadonlyMap<string, IsolationLevel>;
}

interface Answer {
  /** Undefined if only the host's function could tell, and that is not at hand or has failed. */
  readonly level: IsolationLevel | undefined;
  readonly failure?: string;
}

type Subject = Pick<Release, "id" | "signature">;

/** The level of each release, for one update. The host's function is asked once for each id and signer. */
export class Levels {
  /** No bundle is isolated. */
  readonly areAllNone: boolean;
  readonly #sources: LevelSources;
  readonly #recorded: ReadonlyMap<string, IsolationLevel>;
  readonly #answers = new Map<string, Answer>();

  constructor(sources: LevelSources) {
    const { option, recorded, least, raised } = sources;
    this.#sources = sources;
    this.#recorded = new Map(recorded?.answers?.map((answer) => [keyOf(answer), answer.level]));
    this.areAllNone =
      raised.size === 0 &&
      !recorded?.answers &&
      [option, recorded?.level, least].every((one) => (one ?? "none") === "none");
  }

  of(release: Subject): IsolationLevel {
    return this.areAllNone ? "none" : this.ofSubject(subjectOf(release));
  }

  /** Where the host's own level cannot be told, it is `assumed`: by default the strictest that a function may give. */
  ofSubject(subject: IsolationSubject, assumed: IsolationLevel = "sandbox"): IsolationLevel {
    return stricter(this.#answer(subject).level ?? assumed, this.#sources.raised.get(subject.id) ?? "none");
  }

  /** Without what an administrator has raised it to. Undefined if it cannot be told. */
  ofHost(release: Subject): IsolationLevel | undefined {
    return this.areAllNone ? "none" : this.#answer(subjectOf(release)).level;
  }

  /** Whether it is in a sandbox only because the host's level for it cannot be told. */
  isUnknown(release: Subject): boolean {
    return this.ofHost(release) === undefined && this.#sources.raised.get(release.id) !== "sandbox";
  }

  /** Why the host's function gave no level, so that it may not run. */
  problemOf(release: Release): Problem | undefined {
    const failure = this.areAllNone ? undefined : this.#answer(subjectOf(release)).failure;
    if (failure === undefined) return undefined;
    const reason = `The host's "isolation" function ${failure} for "${release.id}", so that does not run. Have it return "none", "process" or "sandbox".`;
    return problem("INVALID_ARGUMENT", reason, { file: release.file });
  }

  #answer(subject: IsolationSubject): Answer {
    const key = keyOf(subject);
    const answer = this.#answers.get(key) ?? this.#decide(subject);
    this.#answers.set(key, answer);
    return answer;
  }

  #decide(subject: IsolationSubject): Answer {
    const { option, recorded, least = "none" } = this.#sources;
    const own = typeof option === "function" ? ask(() => option({ ...subject })) : { level: option };
    if (own.failure !== undefined) return own;
    const noted = recorded?.answers ? this.#recorded.get(keyOf(subject)) : (recorded?.level ?? "none");
    const known = [own.level, noted].filter((level) => level !== undefined);
    return { level: known.length > 0 || least === "sandbox" ? known.reduce(stricter, least) : undefined };
  }
}

export function subjectOf(release: Subject): IsolationSubject {
  return { id: release.id, signer: signerOf(release) };
}

function keyOf({ id, signer }: { readonly id: string; readonly signer?: string }): string {
  return `${id} ${signer ?? ""}`;
}

function ask(question: () => unknown): Answer {
  const failed = (failure: string): Answer => ({ level: undefined, failure });
  try {
    const given = question();
    if (isIsolationLevel(given)) return { level: given };
    if (!(given instanceof Promise)) return failed(`gave ${inspect(given, { depth: 0, maxStringLength: 80 })}`);
    given.catch(() => {});
    return failed("gave a promise");
  } catch (error) {
    return failed(`threw (${messageOf(error)})`);
  }
}
