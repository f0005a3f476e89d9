import { checkArgument, checkHost, checkMethods, isRecord } from "../errors/check-arguments.js";
import { MortiseError } from "../errors/errors.js";
import { commonClasses } from "../registry/isolated.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Refusal } from "../registry/refusal.js";
import { type AppHost, type Participant, withMethods, withParticipants } from "./participants.js";

export interface LoginRequest {
  readonly login: string;
  readonly password: string;
  /** The third field, where the login form has one. */
  readonly extra?: string;
  /** The id of the login form's extension, if one was used. */
  readonly form?: string;
}

/** Someone whom a login manager vouches for. */
export interface AuthenticatedUser {
  readonly login: string;
  readonly name?: string;
  readonly email?: string;
}

export interface LoginManagerAction<User = unknown> {
  /**
   * Accepts by returning a user, passes by returning nothing, and rejects by throwing a `Refusal`. A `LoginUnavailable`
   * says that it cannot tell just now.
   */
  authenticate?(
    request: LoginRequest,
  ): AuthenticatedUser | null | undefined | PromiseLike<AuthenticatedUser | null | undefined>;
  /** Asked when another manager, or the host's own password, has accepted. `user` is undefined at a first login. */
  vetoAuthenticatedUser?(user: User | undefined, request: LoginRequest): unknown;
}

/** The server that a login manager relies on cannot be reached, so a cached password may stand in. */
export class LoginUnavailable extends Error {
  override readonly name = "LoginUnavailable";
}

commonClasses.set("LoginUnavailable", LoginUnavailable);

/** What a host knows of its users. */
export interface Accounts<User> {
  find(login: string): Promise<User | undefined>;
  /** `unavailable` has the ids of the managers that could not tell. Only their users' cached passwords should count. */
  checkPassword(request: LoginRequest, unavailable: readonly string[]): Promise<User | undefined>;
  /** Makes the account at a first login. It may also synchronize the details, and cache the password. */
  admit(authenticated: AuthenticatedUser, managerId: string, request: LoginRequest): Promise<User>;
}

/** Its client is the `LoginRequest`. */
export const loginManagerPoint: ExtensionPoint<LoginManagerAction, LoginRequest> = {
  id: "net.sf.basedb.core.authentication-manager",
  name: "Login managers",
  action: withMethods<LoginManagerAction>([], ["authenticate", "vetoAuthenticatedUser"]),
  failClosed: true,
};

/**
 * Asks the managers in order until one accepts, else checks the host's own password; then the others may veto.
 * It rejects with a `Refusal`, or with `POINT_CLOSED` if a manager fails or cannot be loaded.
 */
export async function authenticate<User>(
  host: AppHost,
  request: LoginRequest,
  accounts: Accounts<User>,
): Promise<User> {
  checkHost(host, "authenticate");
  checkArgument(isRecord(request), "authenticate", "{ login, password } as `request`", request);
  // A host that has only its own passwords needs no `find` or `admit`, and one that has none no `checkPassword`.
  if (!accounts?.admit) checkMethods(accounts, ["checkPassword"], "authenticate", "accounts");
  return withParticipants(host, loginManagerPoint, request, async (managers) => {
    const vetoes = async (user: User | undefined, accepter?: Participant<LoginManagerAction>): Promise<void> => {
      for (const manager of managers.filter((one) => one !== accepter))
        await manager.call((one) => one.vetoAuthenticatedUser?.(user, request)).catch(failClosed(manager));
    };
    const unavailable: string[] = [];
    for (const manager of managers) {
      const accepted = await manager
        .call(async (one) => checked(await one.authenticate?.(request)))
        .catch((error: unknown) =>
          error instanceof LoginUnavailable ? void unavailable.push(manager.extension.id) : failClosed(manager)(error),
        );
      if (!accepted) continue;
      await vetoes(await accounts.find(accepted.login), manager);
      return accounts.admit(accepted, manager.extension.id, request);
    }
    const user = await accounts.checkPassword(request, unavailable);
    const more = unavailable.length > 0 ? ", or the login server is away" : "";
    if (user === undefined) throw new Refusal(`The login or the password is wrong${more}.`);
    await vetoes(user);
    return user;
  });
}

function checked(answer: AuthenticatedUser | null | undefined): AuthenticatedUser | null | undefined {
  if (answer === null || answer === undefined || (typeof answer.login === "string" && answer.login)) return answer;
  throw new TypeError("authenticate must return { login }, return nothing, or throw a Refusal.");
}

function failClosed({ report, extension }: Participant<LoginManagerAction>): (error: unknown) => never {
  return (error) => {
    if (error instanceof Refusal) throw error;
    report(error);
    throw new MortiseError("POINT_CLOSED", `The login manager "${extension.id}" failed. Mend or disable it.`, {
      cause: error,
    });
  };
}
