import { inspect } from "node:util";
import { type IsolationLevel, type IsolationOption, isIsolationLevel, signerOf } from "../bundle/isolation.js";
import type { Release } from "../bundle/release.js";
import { messageOf, type Problem, problem } from "../errors/errors.js";

type Answer = IsolationLevel | { readonly failure: string };

/** The level of each release, for one update. The host's function is asked once for each id and signer. */
export class Levels {
  readonly #option: IsolationOption;
  readonly #answers = new Map<string, Answer>();

  constructor(option: IsolationOption) {
    this.#option = option;
  }

  /** The strictest, where there is a problem. */
  of(release: Release): IsolationLevel {
    const answer = this.#answer(release);
    return typeof answer === "string" ? answer : "sandbox";
  }

  /** Why its level cannot be told, so that it may not run. */
  problemOf(release: Release): Problem | undefined {
    const answer = this.#answer(release);
    if (typeof answer === "string") return undefined;
    const reason = `The host's "isolation" function ${answer.failure} for "${release.id}", so that does not run. Have it return "none", "process" or "sandbox".`;
    return problem("INVALID_ARGUMENT", reason, { file: release.file });
  }

  #answer(release: Release): Answer {
    const option = this.#option;
    if (typeof option === "string") return option;
    const [{ id }, signer] = [release, signerOf(release)];
    const key = `${id} ${signer}`;
    const answer = this.#answers.get(key) ?? ask(() => option({ id, signer }));
    this.#answers.set(key, answer);
    return answer;
  }
}

function ask(question: () => unknown): Answer {
  try {
    const given = question();
    if (isIsolationLevel(given)) return given;
    if (!(given instanceof Promise)) return { failure: `gave ${inspect(given, { depth: 0, maxStringLength: 80 })}` };
    given.catch(() => {});
    return { failure: "gave a promise" };
  } catch (error) {
    return { failure: `threw (${messageOf(error)})` };
  }
}
