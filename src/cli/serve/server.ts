import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { authorizeToken, createAdminHandler } from "../../admin/index.js";
import { adoptStandardPoints } from "../../app/adopt-points.js";
import { looksLikeBundle } from "../../bundle/folder.js";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { createHost, type Host, type HostProcessor } from "../../index.js";
import { filesIn, withJobs } from "../../jobs/index.js";
import { withSchedules } from "../../schedule/index.js";
import { listDirectory } from "../../sources/local-entry.js";
import { createWebHandler, itemPoints, toNodeHandler, withWeb } from "../../web/index.js";
import { type HostSetup, jobsOptionsFor } from "../host-setup.js";
import { createPreview, VISITOR } from "./preview.js";

export interface Server {
  readonly url: string;
  /** Undefined if it came from the environment, and so need not be shown. */
  readonly token: string | undefined;
  /** The ids of the pending bundles. */
  readonly waiting: readonly string[];
  close(): Promise<void>;
}

/** A real host has its own item types. This one has whichever the bundles extend. */
const adopting: HostProcessor = { done: adoptStandardPoints };

export async function startServer(
  hostSetup: HostSetup,
  { host: address, port, files }: { readonly host: string; readonly port: number; readonly files?: string },
): Promise<Server> {
  const given = process.env.MORTISE_ADMIN_TOKEN?.trim();
  const token = given || randomBytes(24).toString("base64url");
  const host = await openHost(hostSetup, files);
  const handlers = [
    createWebHandler(host, { user: () => VISITOR }),
    createAdminHandler(host, { authorize: authorizeToken(token) }),
    createPreview(host),
  ];
  const server = createServer(toNodeHandler(...handlers));
  try {
    await once(server.listen(port, address), "listening");
  } catch (cause) {
    await host.close();
    throw new MortiseError(
      "INVALID_ARGUMENT",
      `Port ${port} of ${address} cannot be used (${messageOf(cause)}). Give another with --port or --host.`,
      { cause },
    );
  }
  const bound = server.address() as AddressInfo;
  if (!/^(127\.|::1$)/.test(bound.address))
    host.registry.safeLogger.warn(
      { address },
      `Whoever can reach ${address} can use the page and the servlets, with no token.`,
    );
  // "Every address" is not one that a browser can open.
  const shown = { "0.0.0.0": "127.0.0.1", "::": "::1" }[bound.address] ?? address;
  return {
    url: `http://${isIPv6(shown) ? `[${shown}]` : shown}:${bound.port}${host.manager.root}/`,
    token: given ? undefined : token,
    waiting: [...new Set(host.pending().map(({ id }) => id))],
    async close(): Promise<void> {
      server.close();
      await host.close();
      server.closeAllConnections();
    },
  };
}

/** `--dir` may also name one bundle's own folder. Uploads then go to a folder in the state directory. */
async function openHost(hostSetup: HostSetup, files: string | undefined): Promise<Host> {
  const { configured } = hostSetup;
  const jobs = { ...jobsOptionsFor(hostSetup), ...(files && { files: filesIn(files) }), driversOptional: true };
  const options = withJobs(configured ? hostSetup.options : withSchedules(hostSetup.options), jobs);
  const bundles = options.directory.filter((path) => listDirectory(path).length > 0 && looksLikeBundle(path));
  const folders = options.directory.filter((path) => !bundles.includes(path));
  const own = configured ? (options.points ?? []) : [];
  const host = await createHost(
    withWeb({
      ...options,
      directory: folders.length > 0 ? folders : `${options.stateDirectory}/uploads`,
      points: [...itemPoints("sample").filter(({ id }) => !own.some((point) => point.id === id)), ...own],
      processors: [adopting, ...(options.processors ?? [])],
      watch: true,
      preview: { least: hostSetup.flags.isolation ?? "none" },
    }),
  );
  for (const path of bundles) await host.manager.addFile(path);
  await host.scan();
  return host;
}
