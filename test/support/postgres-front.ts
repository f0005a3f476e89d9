// What stands between an application and PostgreSQL. All of it is on loopback, and lasts for one test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { freePort } from "./postgres-server.js";
import { temporaryFolder, writeFiles } from "./site.js";

export const withParts = (url, parts) => String(Object.assign(new URL(url), parts));

/** After `drop`, no connection ever carries another byte or is closed. After `mend`, new ones work. */
export async function startProxy(url) {
  const sockets = [];
  let dropping = false;
  const server = createServer({ allowHalfOpen: true }, (near) => {
    sockets.push(near.on("error", () => {}));
    if (dropping) return;
    const far = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
    sockets.push(far);
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    url: withParts(url, { port: server.address().port }),
    drop() {
      dropping = true;
      for (const socket of sockets) socket.unpipe();
    },
    mend() {
      dropping = false;
    },
  };
}

/** In transaction mode, with one connection to the server, so that whatever is left on it reaches every client. */
export async function startPgbouncer(url) {
  const { username, password, port: serverPort } = new URL(url);
  const [folder, port] = [temporaryFolder(), await freePort()];
  chmodSync(folder, 0o755);
  writeFiles(folder, {
    users: `"${username}" "${password}"\n`,
    "pgbouncer.ini": `[databases]\n* = host=127.0.0.1 port=${serverPort}\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = plain\nauth_file = ${join(folder, "users")}
pool_mode = transaction\ndefault_pool_size = 1\n`,
  });
  const user = process.getuid() === 0 ? ["-u", "nobody"] : [];
  const child = spawn("pgbouncer", [...user, join(folder, "pgbouncer.ini")], { stdio: ["ignore", "ignore", "pipe"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  let log = "";
  child.stderr.on("data", (text) => {
    log += text;
  });
  await vi.waitFor(() => expect(log).toContain("process up"), 20_000);
  return withParts(url, { port });
}
