import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { adoptStandardPoints } from "../app/adopt-points.js";
import { withApp } from "../app/with-app.js";
import { checkArgument, checkIsOptions, isIterable, isRecord } from "../errors/check-arguments.js";
import { refuse } from "../errors/errors.js";
import { silentLogger } from "../errors/silent-logger.js";
import { refuseSlips } from "../errors/unknown-options.js";
import { createHost, type Fault, type Host, type HostOptions } from "../index.js";
import * as jobs from "../jobs/public.js";
import { withSchedulePoint } from "../schedule/with-schedules.js";
import { createWebHandler, type WebHandlerOptions, withWeb } from "../web/index.js";

/** The path or file URL of a folder, zip, jar or XML file; or a bundle's files, by path. */
export type BundleSource = string | URL | Readonly<Record<string, string | Uint8Array>>;

export interface TestOptions
  extends Omit<HostOptions, "directory" | "stateDirectory" | "watch">,
    Pick<WebHandlerOptions, "user"> {
  /** The bundles that it requires. */
  readonly alongside?: readonly BundleSource[];
}

export interface TestHost extends Host {
  /** The id of the bundle under test. */
  readonly id: string;
  /** Every fault so far. A host contains them, so a test should expect none. */
  readonly faults: readonly Fault[];
  /** Asks for a resource or servlet. A relative URL starts from the bundle's home. */
  fetch(url: string, init?: RequestInit): Promise<Response>;
  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/**
 * Loads a bundle into a throw-away host that has the standard web and application points. It rejects, with the reason that a real
 * host would give, unless the bundle runs and each of its points is there. `close` deletes all that it wrote.
 */
export async function loadBundle(source: BundleSource, given: TestOptions = {}): Promise<TestHost> {
  checkIsOptions(given, "loadBundle");
  refuseSlips(Object(given), ["alongside", "user"], "loadBundle");
  const { alongside = [], user, ...options } = given;
  checkSource(source, "source");
  checkArgument(isIterable(alongside), "loadBundle", "a list as `alongside`", alongside);
  for (const other of alongside) checkSource(other, "alongside");
  const folder = await mkdtemp(join(tmpdir(), "mortise-"));
  let host: Host | undefined;
  const close = async (): Promise<void> => {
    await host?.close();
    await rm(folder, { recursive: true, force: true });
  };
  try {
    host = await createHost({
      logger: silentLogger,
      ...withSchedulePoint(withApp(withWeb({ ...options, shared: { "mortise/jobs": jobs, ...options.shared } }))),
      directory: [],
      stateDirectory: join(folder, "state"),
      watch: false,
    });
    const faults: Fault[] = [];
    host.on("fault", (fault) => faults.push(fault));
    const { bundleId: id } = await host.manager.addFile(await pathOf(source, join(folder, "bundle")));
    for (const [index, other] of alongside.entries())
      await host.manager.addFile(await pathOf(other, join(folder, `other-${index}`)));
    adoptStandardPoints(host.manager);
    await host.scan();
    // Whoever tests a bundle has approved its permissions.
    for (const { id: waiting, hash } of options.autoInstall === false ? [] : host.pending())
      await host.install(waiting, hash);
    refuse(
      host
        .bundles()
        .flatMap((bundle) =>
          bundle.problems.filter(
            ({ severity, code }) => severity === "error" || (code === "POINT_MISSING" && bundle.id === id),
          ),
        ),
    );

    const handler = createWebHandler(host, { user });
    const home = `http://localhost${host.manager.root}/extensions/${id}/`;
    return {
      ...host,
      id,
      faults,
      fetch: (url, init) => handler(new Request(new URL(url, home), init)),
      close,
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

function checkSource(source: BundleSource, name: string): void {
  const isContent = (content: unknown): boolean =>
    typeof content === "string" || (typeof content === "object" && content !== null);
  const fits = isRecord(source)
    ? !ArrayBuffer.isView(source) && Object.values(source).every(isContent)
    : typeof source === "string";
  checkArgument(fits, "loadBundle", `a path, a file URL or { [path]: content } as \`${name}\``, source);
}

async function pathOf(source: BundleSource, folder: string): Promise<string> {
  if (typeof source === "string") return source;
  if (source instanceof URL) return fileURLToPath(source);
  for (const [path, content] of Object.entries(source)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), content);
  }
  return folder;
}
