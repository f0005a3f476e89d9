/** An answer, not a fault: thrown from a call on an action, it reaches the caller. Its message is meant for the user. */
export class Refusal extends Error {
  override readonly name = "Refusal";
}
