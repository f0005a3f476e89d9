import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import { z } from "zod";
import { withDeadline } from "../async/deadline.js";
import { messageOf } from "../errors/errors.js";
import type { Logger } from "../errors/logger.js";
import type { Store } from "../store/store.js";
import { type DocumentFormat, mapOf, StoredDocument } from "../store/stored-document.js";

export const SESSION_LIFETIME = 12 * 60 * 60 * 1000;
const MOST_SESSIONS = 1000;
/** The console must stay usable while a database does not answer. */
const STORE_TIMEOUT = 2000;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

interface Session {
  readonly expires: number;
  /** The Authorization header, encrypted with a key that only the cookie gives. */
  readonly sealed: string;
}

type Contents = { sessions: Map<string, Session> };

const SESSIONS: DocumentFormat<Contents> = {
  name: "sessions",
  format: 1,
  schema: z.strictObject({ sessions: mapOf(z.strictObject({ expires: z.number(), sealed: z.string() })) }),
  consequence: "The file is left as it is. Delete it, which signs everyone out of the console.",
};

/** The console's sessions, in the store so that all its hosts know them. What is stored lets nobody sign in. */
export class Sessions {
  readonly #document: StoredDocument<Contents>;
  readonly #logger: Logger;
  /** What could not be stored, and so holds in this process alone. A session with no `sealed` has ended. */
  readonly #unstored = new Map<string, Session>();

  constructor(store: Store, logger: Logger) {
    this.#document = new StoredDocument(store, SESSIONS);
    this.#logger = logger;
  }

  /** Resolves to the id, for the cookie. */
  async begin(authorization: string): Promise<string> {
    const id = randomBytes(32).toString("base64url");
    const session = { expires: Date.now() + SESSION_LIFETIME, sealed: seal(id, authorization) };
    if (!(await this.#update("sign-in", ({ sessions }) => add(sessions, nameOf(id), session))))
      add(this.#unstored, nameOf(id), session);
    return id;
  }

  /** The Authorization header of the first of these that is a session. */
  async find(ids: readonly string[]): Promise<string | undefined> {
    if (ids.length === 0) return undefined;
    // Where this fails, the sessions last read stay in force.
    await withDeadline(this.#document.refresh(), STORE_TIMEOUT, "Reading the sessions").catch(() => {});
    for (const id of ids) {
      const session = this.#get(nameOf(id));
      if (session?.sealed && session.expires > Date.now()) return unseal(id, session.sealed);
    }
    return undefined;
  }

  async end(ids: readonly string[]): Promise<void> {
    const names = ids.map(nameOf).filter((name) => this.#get(name));
    for (const name of names) add(this.#unstored, name, { expires: Date.now() + SESSION_LIFETIME, sealed: "" });
    const stored = await this.#update("sign-out", ({ sessions }) => {
      for (const name of names) sessions.delete(name);
    });
    if (stored) for (const name of names) this.#unstored.delete(name);
  }

  #get(name: string): Session | undefined {
    return this.#unstored.get(name) ?? this.#document.value.sessions.get(name);
  }

  #update(what: string, edit: (draft: Contents) => void): Promise<boolean> {
    return withDeadline(this.#document.update(edit), 5 * STORE_TIMEOUT, "Storing it").then(
      () => true,
      (err: unknown) => {
        this.#logger.warn({ err }, `A ${what} at the console holds in this process only. ${messageOf(err)}`);
        return false;
      },
    );
  }
}

/** Drops those that have expired, and the oldest of too many. */
function add(sessions: Map<string, Session>, name: string, session: Session): void {
  sessions.set(name, session);
  for (const [other, { expires }] of sessions)
    if (sessions.size > MOST_SESSIONS || expires <= Date.now()) sessions.delete(other);
}

function derive(id: string, purpose: "name" | "key"): Buffer {
  return createHmac("sha256", id).update(purpose).digest();
}

function nameOf(id: string): string {
  return derive(id, "name").toString("hex");
}

function seal(id: string, text: string): string {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv("aes-256-gcm", derive(id, "key"), nonce);
  return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString("base64url");
}

/** Undefined if it has been changed. */
function unseal(id: string, sealed: string): string | undefined {
  const bytes = Buffer.from(sealed, "base64url");
  try {
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const decipher = createDecipheriv("aes-256-gcm", derive(id, "key"), nonce, { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    return String(Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]));
  } catch {
    return undefined;
  }
}
