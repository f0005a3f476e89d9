import { existsSync, mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { createHost, defineExtensionPoint } from "mortise";
import { onTestFinished } from "vitest";
import { z } from "zod";

export const menu = defineExtensionPoint({
  id: "app.menu",
  action: z.object({ title: z.string(), width: z.number().optional() }),
});

export const login = defineExtensionPoint({
  id: "app.login",
  action: z.object({ title: z.string() }),
  failClosed: true,
});

export function recordingLogger() {
  const lines = [];
  const level = (name) => (_fields, message) => void lines.push(`${name}: ${message}`);
  return { lines, debug() {}, info() {}, warn: level("warn"), error: level("error") };
}

export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "mortise-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A temporary folder with `plugins` and `.mortise` in it, and the hosts that run on them. */
export class Site {
  root = temporaryFolder();
  directory = join(this.root, "plugins");
  stateDirectory = join(this.root, ".mortise");
  logger = recordingLogger();
  /** Bundles import this as "probe". */
  probe = { trace: [] };
  faults = [];
  host;
  options;

  constructor(files = {}) {
    mkdirSync(this.directory);
    this.write(files);
  }

  get trace() {
    return this.probe.trace;
  }

  path(name) {
    return join(this.directory, name);
  }

  /** A value that is neither text nor bytes is a folder's files. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) rmSync(this.path(name), { recursive: true });
      else if (typeof content === "string" || Buffer.isBuffer(content)) writeFiles(this.directory, { [name]: content });
      else writeFiles(this.path(name), content);
    }
  }

  /** Writes files, deletes those given as null, and scans. */
  change(files) {
    this.write(files);
    return this.host.scan();
  }

  /** Stops the host, and moves the application to another path. */
  async move(folder = "plugins") {
    await this.host?.close();
    const { directory, stateDirectory } = this;
    this.root = temporaryFolder();
    [this.directory, this.stateDirectory] = [join(this.root, folder), join(this.root, ".mortise")];
    for (const [from, to] of [
      [directory, this.directory],
      [stateDirectory, this.stateDirectory],
    ])
      if (existsSync(from)) renameSync(from, to);
  }

  async open(options = {}) {
    const { directory, stateDirectory, logger, probe } = this;
    const host = await createHost({
      directory,
      stateDirectory,
      logger,
      shared: { probe },
      points: [menu, login],
      watch: false,
      ...options,
    });
    onTestFinished(() => host.close());
    return host;
  }

  /** Starts the host, or starts it again. */
  async start(options = this.options) {
    await this.host?.close();
    this.trace.length = 0;
    this.options = options;
    this.host = await this.open(options);
    this.host.on("fault", (fault) => this.faults.push(fault));
    return this;
  }

  titles(point = menu) {
    return Array.from(this.host.use(point), ({ title }) => title);
  }

  states() {
    return this.host
      .bundles()
      .map(({ file, version, state }) => [basename(file), version, state].filter(Boolean).join(" "));
  }

  problems(id) {
    return this.host.bundles().flatMap((bundle) => (id === undefined || bundle.id === id ? bundle.problems : []));
  }

  codes(id) {
    return [...new Set(this.problems(id).map(({ code }) => code))];
  }
}

export function startSite(files = {}, options = {}) {
  return new Site(files).start(options);
}

export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown.");
}
