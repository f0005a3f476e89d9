import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { openDatabase } from "./model/database.js";
import type { Lab } from "./model/session.js";

/** The server, the command, agents and jobs' processes all read these variables, so they find the same lab. */
export function readEnvironment(): { readonly folder: string; readonly databaseUrl: string | undefined } {
  const { LAB_FOLDER = ".", LAB_DATABASE_URL } = process.env;
  return { folder: resolve(LAB_FOLDER), databaseUrl: LAB_DATABASE_URL || undefined };
}

let current: Lab | undefined;

/** For an extension that is given no session, such as a service or a login manager. */
export function currentLab(): Lab {
  return current ?? openLab();
}

export function openLab(): Lab {
  const { folder, databaseUrl } = readEnvironment();
  const { LAB_AUTH_SYNCHRONIZE, LAB_AUTH_CACHE_DAYS } = process.env;
  const data = join(folder, ".lab");
  mkdirSync(data, { recursive: true, mode: 0o700 });
  current = {
    db: openDatabase(join(data, "lab.sqlite"), databaseUrl),
    cacheDirectory: join(data, "cache"),
    loginPolicy: { synchronize: LAB_AUTH_SYNCHRONIZE === "1", cacheDays: Number(LAB_AUTH_CACHE_DAYS) || undefined },
  };
  return current;
}
