import type { Account } from "lab";
import { type LoginManagerAction, type LoginRequest, Refusal } from "mortise/app";
import { secretOf, useCode } from "./codes.js";

/** A second factor leaves the password to others, and vetoes whoever they let in without the code. */
export default class TotpManager implements LoginManagerAction<Account> {
  getActions(): TotpManager[] {
    return [this];
  }

  async vetoAuthenticatedUser(user: Account | undefined, { extra }: LoginRequest): Promise<void> {
    const secret = user && (await secretOf(user));
    if (secret && !(await useCode(user, secret, extra)))
      throw new Refusal("The one-time code is missing, wrong or used.");
  }
}
