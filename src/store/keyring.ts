import { createCipheriv, createDecipheriv, createHmac, randomBytes, scryptSync } from "node:crypto";
import { type ZodType, z } from "zod";
import { MortiseError } from "../errors/errors.js";
import { noteSecret } from "../system/secrets.js";

/** A secret as it is stored: encrypted, in clear for want of a key, or as the variable that has it. */
export type Sealed = (
  | { readonly key: string; readonly encrypted: string }
  | { readonly clear: string }
  | { readonly env: string }
) & {
  /** Of an extension's secret: the only bundle that gets it, since any bundle can declare that extension's id. */
  readonly bundle?: string | undefined;
};

const bundle = z.string().optional();
export const sealedSchema: ZodType<Sealed> = z.union([
  z.strictObject({ key: z.string(), encrypted: z.string(), bundle }),
  z.strictObject({ clear: z.string(), bundle }),
  z.strictObject({ env: z.string(), bundle }),
]);

const SHORTEST_KEY = 16;
const [NONCE, TAG] = [12, 16];

export interface KeyOptions {
  /**
   * Encrypts secrets at rest. Default `MORTISE_SECRET_KEY`, and then `MORTISE_OTHER_SECRET_KEY`. Of several, the first
   * encrypts and all decrypt.
   */
  readonly secretKey?: string | readonly string[];
  /** The environment variables that an administrator may give as a secret's value. */
  readonly secretVariables?: readonly string[];
}

/** Seals and opens secrets, which are JSON values. */
export class Keyring {
  readonly variables: readonly string[];
  readonly #texts: readonly string[];
  #keys: Map<string, Buffer> | undefined;

  constructor({ secretKey, secretVariables = [] }: KeyOptions) {
    const { MORTISE_SECRET_KEY, MORTISE_OTHER_SECRET_KEY } = process.env;
    const given = secretKey ?? (MORTISE_SECRET_KEY ? [MORTISE_SECRET_KEY, MORTISE_OTHER_SECRET_KEY || []].flat() : []);
    // One that is read from a file ends in a line break.
    this.#texts = [given].flat().map((text) => text.trim());
    this.variables = secretVariables;
    if (this.#texts.some(({ length }) => length < SHORTEST_KEY)) {
      const reason = `A secret key needs at least ${SHORTEST_KEY} characters. Make one with: openssl rand -base64 32`;
      throw new MortiseError("INVALID_ARGUMENT", reason);
    }
    for (const text of [...this.#texts, ...secretVariables.map((name) => process.env[name])]) noteSecret(text);
  }

  get hasKey(): boolean {
    return this.#texts.length > 0;
  }

  seal(value: unknown): Sealed {
    const [[id, key] = []] = this.#byId;
    if (!id || !key) return { clear: JSON.stringify(value) };
    const nonce = randomBytes(NONCE);
    const cipher = createCipheriv("aes-256-gcm", key, nonce);
    const parts = [nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
    return { key: id, encrypted: Buffer.concat(parts).toString("base64") };
  }

  /** `what` names it in a message. */
  open(sealed: Sealed, what: string): unknown {
    const refuse = (why: string): never => {
      throw new MortiseError("SECRET_UNAVAILABLE", `${what} ${why}`);
    };
    const lack = this.lackFor(sealed);
    if (lack) return refuse(lack);
    if ("env" in sealed) return process.env[sealed.env];
    try {
      return JSON.parse("clear" in sealed ? sealed.clear : this.#decrypt(sealed.key, sealed.encrypted));
    } catch {
      return refuse("has been altered where it is stored. Restore it, or set it again.");
    }
  }

  /** Why this process cannot open it. It follows the secret's name. */
  lackFor(sealed: Sealed): string | undefined {
    if ("env" in sealed) {
      if (!this.variables.includes(sealed.env))
        return `is set to $${sealed.env}, which the host's secretVariables does not list.`;
      return process.env[sealed.env] ? undefined : `is set to $${sealed.env}, which is not in the host's environment.`;
    }
    if ("clear" in sealed || this.#byId.has(sealed.key)) return undefined;
    const cause = this.hasKey ? "with another key than this process has" : "and this process has no key";
    return `is encrypted ${cause}. It is kept as it is: give that key as secretKey or MORTISE_SECRET_KEY, or set the secret again.`;
  }

  /** The same secret under the first key, or `sealed` itself if that is so already or it cannot be opened. */
  renew(sealed: Sealed): Sealed {
    const [id] = this.hasKey ? this.#byId.keys() : [];
    if (id === undefined || "env" in sealed || ("key" in sealed && sealed.key === id)) return sealed;
    try {
      return { ...this.seal(this.open(sealed, "")), bundle: sealed.bundle };
    } catch {
      return sealed;
    }
  }

  #decrypt(id: string, encrypted: string): string {
    const bytes = Buffer.from(encrypted, "base64");
    const key = this.#byId.get(id) as Buffer;
    const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE), { authTagLength: TAG });
    decipher.setAuthTag(bytes.subarray(-TAG));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE, -TAG)), decipher.final()]).toString();
  }

  /** A key may be a phrase, so it is stretched, which takes long enough to be left until it is needed. */
  get #byId(): ReadonlyMap<string, Buffer> {
    this.#keys ??= new Map(
      this.#texts.map((text) => {
        const key = scryptSync(text, "mortise secrets 1", 32);
        return [createHmac("sha256", key).update("id").digest("hex").slice(0, 12), key];
      }),
    );
    return this.#keys;
  }
}
