// A thread of the host's. It starts the children and reads their pipes, which the main thread cannot do while it blocks.
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { type MessagePort, parentPort } from "node:worker_threads";
import { messageOf } from "../../../errors/errors.js";
import { launch } from "../../../system/process-group.js";
import type { Ending } from "../host/link.js";
import { post } from "../host/port-inbox.js";
import { BLOCKING_DESCRIPTOR, CONTROL_DESCRIPTOR, FrameReader, QUEUED_DESCRIPTOR, TOO_MUCH_MEMORY } from "./pipes.js";
import { sharePipe, withdrawPipes } from "./shared-pipe.js";

export interface ChildOrder {
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly memoryLimit: number;
  /** It takes bytes after whether they are urgent, or null to kill the child. It gives frames, and then an `Ending`. */
  readonly port: MessagePort;
  readonly counter: Int32Array;
  /** The cells of the queued pipe and of the blocking one. */
  readonly pipes: readonly [Int32Array, Int32Array];
  /** The bytes that the child has taken since it started. */
  readonly memory: Float64Array;
}

function serve({ args, env, memoryLimit, port, counter, pipes, memory }: ChildOrder): void {
  const stdio = ["ignore", "inherit", "inherit", "pipe", "pipe", "pipe"] as const;
  const { child, kill } = launch(args, { env, stdio: [...stdio], windowsHide: true });
  const pipe = (descriptor: number): Socket | undefined =>
    (child.stdio as unknown as Socket[] | undefined)?.[descriptor]?.on("error", () => {});
  const [queued, blocking, control] = [QUEUED_DESCRIPTOR, BLOCKING_DESCRIPTOR, CONTROL_DESCRIPTOR].map(pipe);
  const tooMuch: Ending = {
    cause: "memory",
    detail: `it took more than ${Math.round(memoryLimit / 2 ** 20)} MiB. Raise limits.isolatedMemory if it needs that`,
  };
  let ending: Ending | undefined;

  const reader = new FrameReader();
  blocking?.on("data", (chunk: Buffer) => {
    try {
      reader.push(chunk);
      for (let frame = reader.next(); frame; frame = reader.next()) post(port, counter, frame);
    } catch {
      ending ??= { cause: "exit", detail: `something wrote to its descriptor ${BLOCKING_DESCRIPTOR}` };
      kill();
    }
  });
  if (control)
    createInterface(control)
      .on("line", (line) => {
        if (line === TOO_MUCH_MEMORY) ending ??= tooMuch;
        else memory[0] = Number(line);
      })
      .on("error", () => {});
  const [writeQueued, writeUrgent] = [queued && sharePipe(queued, pipes[0]), blocking && sharePipe(blocking, pipes[1])];
  port.on("message", (message: readonly [isUrgent: boolean, Uint8Array] | null) => {
    if (message) (message[0] ? writeUrgent : writeQueued)?.(message[1]);
    else if (child.exitCode === null && child.signalCode === null) kill();
  });
  child.on("error", (error) => {
    ending ??= { cause: "exit", detail: `it could not be started (${messageOf(error)})` };
    if (child.pid === undefined) post(port, counter, ending);
  });
  // What it has started goes with it.
  child.on("exit", kill);
  child.on("close", (status, signal) => {
    // V8 aborts when its heap is full.
    if (signal === "SIGABRT" && (memory[0] as number) > memoryLimit / 2) ending ??= tooMuch;
    ending ??= { cause: "exit", detail: signal ? `it was ended by ${signal}` : `it exited with status ${status}` };
    post(port, counter, ending);
  });
}

process.on("exit", withdrawPipes);
parentPort?.on("message", (order: ChildOrder) => {
  try {
    serve(order);
  } catch (error) {
    post(order.port, order.counter, { cause: "exit", detail: `it could not be started (${messageOf(error)})` });
  }
});
