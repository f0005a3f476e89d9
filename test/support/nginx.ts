import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";
import { temporaryFolder, writeFiles } from "./site.js";
import { freePort } from "./web.js";

/** Runs nginx on loopback until the test ends, with these lines in its one location. Gives its port. */
export async function startNginx(location) {
  const port = await freePort();
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const folder = writeFiles(temporaryFolder(), {
    "nginx.conf": `daemon off; master_process off; pid pid; events {}
      http { access_log off; ${paths.join(" ")} server { listen 127.0.0.1:${port}; location / { ${location} } } }`,
  });
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], { stdio: "inherit" });
  await once(nginx, "spawn");
  const exited = once(nginx, "exit");
  onTestFinished(() => nginx.kill("SIGKILL") && exited);
  await vi.waitFor(() => fetch(`http://127.0.0.1:${port}/`), 20_000);
  return port;
}
