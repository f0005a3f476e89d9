import { expect, vi } from "vitest";
import { background, ROOT } from "./processes.js";

/** Resolves, once another process has the file's write lock, to a function that ends that process. */
export async function lockSqlite(file) {
  const code = `const database = new (require("libsql"))(process.argv[1]);
    database.exec("pragma busy_timeout = 20000; begin immediate");
    console.log("locked"); setInterval(() => database.open, 1000);`;
  const holder = background(["-e", code, file], { cwd: ROOT });
  await vi.waitFor(() => expect(holder.output).toContain("locked"), 30_000);
  return () => holder.stop();
}
