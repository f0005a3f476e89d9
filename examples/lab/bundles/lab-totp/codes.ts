import { type Account, claimExtra, currentLab, extrasOf, getExtra, setExtra } from "lab";
import type { TOTP } from "otpauth";

const SECRET = "lab-totp.secret";
const USED = "lab-totp.used.";

/** The library is loaded only for a user who has a secret. With none given, it makes one. */
export async function generatorFor({ login }: Account, secret?: string): Promise<TOTP> {
  const { TOTP } = await import("otpauth");
  return new TOTP({ issuer: "Lab", label: login, secret });
}

export async function secretOf(user: Account): Promise<string | undefined> {
  return (await getExtra(currentLab(), user, SECRET)) as string | undefined;
}

export function setSecret(user: Account, secret: string | undefined): Promise<void> {
  return setExtra(currentLab(), user, SECRET, secret);
}

/** A code is good for half a minute either side of its own, and only once. */
export async function useCode(user: Account, secret: string, token = ""): Promise<boolean> {
  const [generator, timestamp] = [await generatorFor(user, secret), Date.now()];
  const drift = /^\d{6}$/.test(token) ? generator.validate({ token, timestamp, window: 1 }) : null;
  if (drift === null) return false;
  const now = Math.floor(timestamp / 1000 / generator.period);
  for (const key of (await extrasOf(currentLab(), user, USED)).keys())
    if (Number(key.slice(USED.length)) < now - 2) await setExtra(currentLab(), user, key, undefined);
  return claimExtra(currentLab(), user, `${USED}${now + drift}`);
}
