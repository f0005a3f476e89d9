import { isIP } from "node:net";
import { type Command, InvalidArgumentError } from "commander";
import { isolationOption } from "../flags.js";
import { findSetup, type SetupFlags, subcommand } from "../host-setup.js";
import { print, printJson } from "../output.js";

type Flags = SetupFlags & { readonly host: string; readonly port: number; readonly files?: string };

export function addServe(program: Command): void {
  subcommand(program, "serve", "run a host with the standard web points, a page that shows them, and the console")
    .option("--host <address>", "the address to listen on; 0.0.0.0 in a container", parseHost, "127.0.0.1")
    .option("--port <n>", "the port; 0 picks one", parsePort, 3000)
    .option("--files <folder>", "where the file and path parameters of jobs are found")
    .addOption(isolationOption())
    .action(async (flags: Flags) => {
      const { startServer } = await import("../serve/server.js");
      const stopped = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
      const { url, token, waiting, close } = await startServer(await findSetup(flags), flags);
      if (flags.json) printJson({ url, admin: `${url}admin/`, token });
      else print(`Page:     ${url}`, `Console:  ${url}admin/`, `Token:    ${token ?? "(from MORTISE_ADMIN_TOKEN)"}`);
      if (waiting.length > 0) console.error(`Waiting for approval in the console: ${waiting.join(", ")}.`);
      await stopped;
      await close();
    });
}

/** Node would take an empty one for every address. */
function parseHost(text: string): string {
  const address = text.replace(/^\[(.*)\]$/, "$1");
  if (isIP(address) || /^[\w.-]+$/.test(address)) return address;
  throw new InvalidArgumentError("Give an address or a name, such as 0.0.0.0, with no scheme or port.");
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 16) return Number(text);
  throw new InvalidArgumentError("Give a number from 0 to 65535.");
}
