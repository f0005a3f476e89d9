import type { Release } from "../../bundle/release.js";
import type { ErrorCode } from "../../errors/codes.js";
import { locate, MortiseError } from "../../errors/errors.js";
import type { DataAccess, Edit, StorageRequest } from "../../storage/access.js";
import { makeDataFolder } from "../../storage/data-folder.js";

// A job's process asks its agent for its bundles' storage, so that it needs no way of its own into the database.

/** In an update, null stands for the function. It is answered with `current`, and `edited` has what it makes of that. */
export type StorageMessage = { readonly storage: number } & (
  | { readonly bundleId: string; readonly request: readonly unknown[] }
  | { readonly current: string | undefined }
  | { readonly edited: string | undefined }
  | { readonly result: unknown }
  | { readonly code: ErrorCode; readonly reason: string }
);

type Send = (message: StorageMessage) => unknown;

interface Asked {
  readonly edit: Edit | undefined;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The job's side. */
export function askAgent(stateDirectory: string, send: Send): DataAccess & { hear(message: StorageMessage): void } {
  const asked = new Map<number, Asked>();
  let lastNumber = 0;
  return {
    directory: ({ id }) => makeDataFolder(stateDirectory, id, "files"),
    ask: ({ id }, request) =>
      new Promise((resolve, reject) => {
        const edit = request[0] === "update" ? request[3] : undefined;
        send({ storage: ++lastNumber, bundleId: id, request: edit ? [...request.slice(0, 3), null] : request });
        asked.set(lastNumber, { edit, resolve, reject });
      }),
    hear(message): void {
      const { storage } = message;
      const one = asked.get(storage);
      if ("current" in message) {
        const refuse = (error: unknown): undefined => void one?.reject(error);
        void one
          ?.edit?.(message.current)
          .catch(refuse)
          .then((edited) => send({ storage, edited }));
        return;
      }
      asked.delete(storage);
      if ("code" in message) one?.reject(new MortiseError(message.code, message.reason));
      else if ("result" in message) one?.resolve(message.result);
    },
  };
}

/** The agent's side. `end` is for when the job's process has. */
export function serveJob(
  data: DataAccess,
  releases: readonly Release[],
  send: Send,
): { hear(message: StorageMessage): void; end(): void } {
  const editing = new Map<number, (edited: string | undefined) => void>();
  let hasEnded = false;
  // Storage refuses what is no text, and then changes nothing.
  const editOf = (storage: number) => (current: string | undefined) =>
    new Promise((resolve) => {
      if (hasEnded) return resolve(undefined);
      editing.set(storage, resolve);
      send({ storage, current });
    });
  return {
    hear(message): void {
      const { storage } = message;
      if ("edited" in message) editing.get(storage)?.(message.edited);
      const release = "request" in message && releases.find(({ id }) => id === message.bundleId);
      if (!release) return;
      const request = message.request[0] === "update" ? message.request.with(3, editOf(storage)) : message.request;
      const fail = (error: unknown): void => {
        const { code, reason } = locate(error, {}, "WRITE_FAILED");
        send({ storage, code, reason });
      };
      void data
        .ask(release, request as StorageRequest)
        .then((result) => send({ storage, result }), fail)
        .finally(() => editing.delete(storage));
    },
    end(): void {
      hasEnded = true;
      for (const resolve of editing.values()) resolve(undefined);
    },
  };
}
