import { existsSync, readFileSync } from "node:fs";
import { jobsOf, withJobs } from "mortise/jobs";
import { withPostgres } from "mortise/postgres";
import { afterAll, beforeAll, beforeEach, vi } from "vitest";
import { MANIFEST, manifest, zip } from "./bundles.js";
import { findPostgres, NO_POSTGRES, startPostgres } from "./postgres-server.js";
import { Site } from "./site.js";

export const owner = "someone";

export function definition(id, name = `./index.js#${id}`, more = "") {
  return `<plugin-definition id="${id}"><plugin-class>${name}</plugin-class>${more}</plugin-definition>`;
}

/** `classes` are class bodies by plug-in id. */
function pluginFiles(classes, { id = "tools", version = "1.0", head = "", files = {}, ...rest } = {}) {
  const imports = `import { z } from "zod"; import * as jobs from "mortise/jobs"; import fs from "node:fs";
    import { once } from "node:events"; import { setTimeout as sleep } from "node:timers/promises";`;
  const code = Object.entries(classes).map(
    ([name, body]) => `export class ${name} extends jobs.AbstractPlugin {${body}}`,
  );
  const definitions = Object.keys(classes).map((name) => definition(name));
  return {
    [MANIFEST]: manifest(definitions.join("\n"), { id, version, ...rest }),
    "index.js": [imports + head, ...code].join("\n"),
    ...files,
  };
}

export const pluginBundle = (...given) => zip(pluginFiles(...given));

export const running = (body) => `async run(request, response, progress) { ${body} }`;

export const ECHO = running('response.setDone("Echoed", { ...request.parameters, ...request.configuration });');
export const WAITS = running('progress.display(10, "Waiting " + process.pid); await once(request.signal, "abort");');

export const TWO_STEPS = `
  getRequestInformation(context, command) {
    if (command === jobs.COMMAND_CONFIGURE_JOB) return { title: "Choose a shape", parameters: [
      { section: "Shape" },
      { name: "shape", type: "string", label: "Kind of shape", required: true, options: ["circle", "square"] },
      { name: "wait", type: "boolean", label: "Wait for ever", default: false },
    ] };
    if (command === "size") return { title: "Size of the " + this.shape, parameters: [
      { name: "size", type: "integer", label: "Size", required: true, min: 1, max: 99 },
    ] };
  }
  configure(context, { command, parameters }, response) {
    if (command !== "size") {
      this.shape = parameters.shape;
      this.job.wait = parameters.wait;
      return response.setContinue("size");
    }
    if (parameters.size === 13) return response.setError("That will not do.", [{ parameter: "size", message: "Unlucky." }]);
    this.job.figure = this.shape + " of " + parameters.size;
    response.setDone("Configured", "LONG");
  }
  ${running(`console.log("Drawing a " + this.job.figure); progress.display(40, "Drawing");
    if (this.job.wait) await once(request.signal, "abort");
    request.signal.throwIfAborted();
    response.setDone(this.job.figure);`)}`;

/** One server for the file's tests. Where none is installed, a test is skipped when it asks for a database; but not in CI. */
export function usePostgres() {
  const postgres = {};
  if (!process.env.MORTISE_ALL_TOOLS && !findPostgres()) {
    beforeEach(({ skip }) => {
      postgres.createDatabase = () => skip(NO_POSTGRES);
    });
    return postgres;
  }
  beforeAll(async () => void Object.assign(postgres, await startPostgres()), 60_000);
  afterAll(() => postgres.remove?.());
  return postgres;
}

export class JobSite extends Site {
  url;

  async startJobs(jobsOptions = {}, options = {}) {
    await this.start(withPostgres(withJobs({ shared: { probe: this.probe }, ...options }, jobsOptions), this.url));
    this.jobs = jobsOf(this.host);
    return this;
  }

  submit(pluginId, more = {}) {
    return this.jobs.submit({ pluginId, owner, ...more });
  }

  async run(pluginId, more = {}) {
    return this.jobs.wait((await this.submit(pluginId, more)).id);
  }

  /** Resolves to the job once it has reported progress. */
  underWay({ id }) {
    return vi.waitUntil(
      () => this.jobs.get(id).then((job) => job.status === "EXECUTING" && job.percent > 0 && job),
      30_000,
    );
  }
}

export function isAlive(pid) {
  try {
    // A container's first process may leave the dead unreaped.
    return process.kill(pid, 0) && !/\) Z/.test(existsSync("/proc") ? readFileSync(`/proc/${pid}/stat`, "utf8") : "");
  } catch {
    return false;
  }
}
