// The process in which a bundle is tried.
import { join } from "node:path";
import { MortiseError, problemsOf } from "../../errors/errors.js";
import { watchedSignal } from "../../jobs/process/child-signal.js";
import { findSetup } from "../host-setup.js";
import { type DryRunRequest, receive, send } from "./protocol.js";
import { ownFrame, tryBundle } from "./try-bundle.js";

const folder = process.argv[2] as string;
const request = receive(folder, "request") as DryRunRequest;
const { exit } = process;
watchedSignal(Number.POSITIVE_INFINITY, folder);
process.on("exit", () => send(folder, "exit", ownFrame(new Error())));

try {
  await tryBundle(request, await findSetup(request.flags), join(folder, "state"), {
    begun: (subject) => send(folder, "begun", subject),
    done: (result) => send(folder, "result", result),
  });
} catch (error) {
  if (error instanceof MortiseError) send(folder, "refusal", problemsOf(error));
  else console.error(error);
}
process.stdout.write("", () => process.stderr.write("", () => exit()));
