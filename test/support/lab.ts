import { join } from "node:path";
import Database from "libsql";
import { createAdminClient } from "mortise/admin";
import { expect, onTestFinished, vi } from "vitest";
import { LabClient } from "../../examples/lab/bundles/lab-services/client.js";
import { background, ROOT } from "./processes.js";
import { Site } from "./site.js";
import { tabbed } from "./spots.js";

export const PASSWORD = "long enough to pass";
export const TABLE = tabbed("Reporter|A|B", "r1|1|20", "r2|2|10", "r3|3|60");

export async function all(iterable) {
  const found = [];
  for await (const one of iterable) found.push(one);
  return found;
}

export const namesOf = async (iterable) => (await all(iterable)).map(({ name }) => name);

/** Someone who uses the pages with a cookie, and the services and the console with the same session's token. */
export class Visitor {
  cookie = "";

  constructor(url) {
    this.url = url;
    this.api = new LabClient(url);
  }

  /** Redirects are not followed. */
  async send(path, init = {}) {
    const headers = { cookie: this.cookie, ...init.headers };
    const response = await fetch(new URL(path, this.url), { redirect: "manual", ...init, headers });
    const text = await response.text();
    return { status: response.status, headers: response.headers, location: response.headers.get("location"), text };
  }

  async page(path) {
    const { status, text } = await this.send(path);
    expect(status, path).toBe(200);
    return text;
  }

  post(path, fields = {}, headers = {}) {
    return this.send(path, { method: "POST", body: new URLSearchParams(fields), headers });
  }

  async logIn(login, password, extra = "") {
    const answer = await this.post("/login", { login, password, extra });
    this.cookie = answer.headers.get("set-cookie")?.split(";")[0] ?? "";
    this.api.token = this.cookie.split("=")[1];
    this.admin = createAdminClient({ url: `${this.url}admin/api`, token: this.api.token });
    return answer;
  }

  /** Resolves to the new item's id. */
  async create(type, fields) {
    const { status, location, text } = await this.post(`/new/${type}`, fields);
    expect(status, text).toBe(303);
    return Number(location.split("/").at(-1));
  }

  upload(path, files, fields = {}) {
    const body = new FormData();
    for (const [name, content] of Object.entries(files)) body.append("files", new Blob([content]), name);
    for (const [name, value] of Object.entries(fields)) body.append(name, value);
    return this.send(path, { method: "POST", body });
  }

  /** Follows a redirect to a job's page, until the job has ended. */
  async job(submitted) {
    const { location, text: refusal } = await submitted;
    expect(location, refusal).toMatch(/^\/jobs\//);
    const ended = () => this.page(location).then((page) => page.includes('data-live="false"') && page);
    const text = await vi.waitUntil(ended, { timeout: 50_000, interval: 200 });
    return { location, text, result: Number(/href="\/items\/(\d+)">Open the result/.exec(text)?.[1]) || undefined };
  }

  importTable(text = TABLE) {
    return this.job(this.upload("/import", { "spots.tsv": text }));
  }
}

/** The lab as `npm start` runs it, in an empty folder. `files` go into its plugins folder. */
export class LabSite extends Site {
  async launch(env = this.env) {
    await this.server?.stop();
    this.env = env;
    this.server = background([`${ROOT}examples/lab/dist/main.js`], {
      env: { ...process.env, PORT: "0", LAB_FOLDER: this.root, ...env },
    });
    await vi.waitFor(() => expect(this.server.output).toContain("Drop bundles in"), 30_000);
    this.url = /http:\S+/.exec(this.server.output)[0];
    this.password = /password (\S+)/.exec(this.server.output)?.[1] ?? this.password;
    return this;
  }

  visitor() {
    return new Visitor(this.url);
  }

  async loggedIn(login, password = PASSWORD) {
    const visitor = this.visitor();
    expect((await visitor.logIn(login, password)).status).toBe(303);
    return visitor;
  }

  async addUser(login) {
    const id = await this.administrator.create("user", { name: `User ${login}`, login, password: PASSWORD });
    return Object.assign(await this.loggedIn(login), { id });
  }

  setEnabled(id, enabled) {
    return this.administrator.admin.updateExtension({ id, enabled });
  }

  /** The SQLite file, as a second connection sees it. */
  database() {
    const database = new Database(join(this.root, ".lab/lab.sqlite"));
    database.exec("pragma busy_timeout = 10000");
    onTestFinished(() => void database.close());
    return database;
  }
}

export async function startLab(files = {}, env = {}) {
  const lab = await new LabSite(files).launch(env);
  return Object.assign(lab, { administrator: await lab.loggedIn("root", lab.password) });
}
