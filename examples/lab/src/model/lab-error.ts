import { Refusal } from "mortise/app";

/** A refusal with the HTTP status that goes with it. */
export class LabError extends Refusal {
  readonly status: 400 | 401 | 403 | 404 | 409 | 413 | 429 | 503;

  constructor(status: LabError["status"], message: string) {
    super(message);
    this.status = status;
  }
}

/** Undefined for what is not the user's doing. */
export function statusOf(error: unknown): LabError["status"] | undefined {
  if (error instanceof Refusal) return error instanceof LabError ? error.status : 400;
  return undefined;
}
