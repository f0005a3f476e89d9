/** One way in which a value breaks a contract. */
export interface Violation {
  /** Dotted; empty for the value as a whole. */
  readonly path: string;
  readonly message: string;
  /** The property that a JSON Schema requires and that is not there. */
  readonly missing?: string;
}

export function describeViolations(violations: readonly Violation[]): string {
  return violations.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join("; ");
}

export function zodViolations(issues: readonly { path: PropertyKey[]; message: string }[]): Violation[] {
  return issues.map(({ path, message }) => ({ path: path.map(String).join("."), message }));
}
