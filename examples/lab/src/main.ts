import { join } from "node:path";
import { readEnvironment } from "./environment.js";
import { startLab } from "./server.js";

try {
  const { url, password, close } = await startLab(Number(process.env.PORT || 3000));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void close());
  console.log(`The lab is at ${url}`);
  if (password) console.log(`Log in as root, with the password ${password}`);
  console.log(`Drop bundles in ${join(readEnvironment().folder, "plugins")}`);
} catch (error) {
  const { code, message } = error as NodeJS.ErrnoException;
  console.error(
    `The lab did not start: ${message || code}${code === "EADDRINUSE" ? ". Set PORT to another, or to 0." : ""}`,
  );
  process.exitCode = 1;
}
