import { MortiseError } from "../../errors/errors.js";
import type { Question } from "./state.js";

/** Whether an installation was refused only because a version that is not lower is there. */
export function isShadowed(error: unknown): boolean {
  return error instanceof MortiseError && error.code === "SHADOWED";
}

export function downgradeQuestion(file: string, onYes: () => void): Question {
  return {
    title: `Downgrade to ${file}?`,
    text: "The version that is installed is not lower. It will count as rolled back, and this one will run in its place.",
    verb: "Downgrade",
    onYes,
  };
}
