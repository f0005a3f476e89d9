// A throw-away PostgreSQL on loopback, from the installed programs. It will not run as root, so root runs it as nobody.
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import pg from "pg";

const NOBODY = 65534;
const DEBIAN = "/usr/lib/postgresql";
export const NO_POSTGRES =
  "PostgreSQL is not installed. Install version 13 or later, with initdb and postgres on PATH.";

/** The folder of the server's programs: on PATH, or else the newest of those that Debian keeps off it. */
export function findPostgres() {
  const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return [...process.env.PATH.split(delimiter), ...versions.map((version) => join(DEBIAN, version, "bin"))].find(
    (bin) => ["initdb", "postgres"].every((name) => fs.existsSync(join(bin, name))),
  );
}

export async function startPostgres({ durable = false } = {}) {
  const bin = findPostgres();
  if (!bin) throw new Error(NO_POSTGRES);
  const folder = fs.mkdtempSync(join(tmpdir(), "mortise-postgres-"));
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const [data, password, port] = [join(folder, "data"), randomUUID(), await freePort()];
  fs.writeFileSync(join(folder, "password"), password);
  if (user.uid) fs.chownSync(folder, NOBODY, NOBODY);
  const options = { ...user, cwd: folder, env: { LC_ALL: "C" } };
  const init = ["-D", data, "-U", "postgres", "--pwfile=password", "-A", "password", "-E", "UTF8", "--no-sync"];
  execFileSync(join(bin, "initdb"), init, options);

  const urlOf = (database) => `postgres://postgres:${password}@127.0.0.1:${port}/${database}`;
  let child;
  const server = {
    async start() {
      const flags = ["-D", data, "-p", String(port), "-h", "127.0.0.1", "-k", "", ...(durable ? [] : ["-F"])];
      child = spawn(join(bin, "postgres"), flags, { ...options, stdio: ["ignore", "ignore", "pipe"] });
      let log = "";
      await new Promise((resolve, reject) => {
        child.on("exit", () => reject(new Error(`PostgreSQL did not start:\n${log}`)));
        child.stderr.on("data", (text) => {
          log = (log + text).slice(-4000);
          if (log.includes("ready to accept connections")) resolve();
        });
      });
    },
    /** SIGQUIT is as good as a crash: the next start recovers from the write-ahead log. */
    async stop(signal = "SIGINT") {
      if (child.exitCode === null && child.kill(signal)) await once(child, "exit");
    },
    async query(url, text, values) {
      const client = new pg.Client(url);
      await client.connect();
      return client
        .query(text, values)
        .then(({ rows }) => rows)
        .finally(() => client.end());
    },
    /** Resolves to its URL. */
    async createDatabase() {
      const name = `test_${randomUUID().replaceAll("-", "")}`;
      await server.query(urlOf("postgres"), `create database ${name}`);
      return urlOf(name);
    },
    async remove() {
      await server.stop("SIGQUIT");
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
  process.once("exit", () => child?.kill("SIGQUIT"));
  await server.start();
  return server;
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}
