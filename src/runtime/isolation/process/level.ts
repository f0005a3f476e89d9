import { fileURLToPath } from "node:url";
import { MessageChannel, Worker } from "node:worker_threads";
import { messageOf } from "../../../errors/errors.js";
import { demandOwnFiles } from "../../../system/own-package.js";
import { withoutSecrets } from "../../../system/secrets.js";
import type { Ending, Guest, Level, Link } from "../host/link.js";
import { createCounter, take } from "../host/port-inbox.js";
import type { Frame } from "../protocol/frame.js";
import type { ChildOrder } from "./bridge.js";
import { bytesOfFrame } from "./pipes.js";
import { createPipeCells, writeDirectly } from "./shared-pipe.js";

const MiB = 2 ** 20;
/** The heap of Mortise's own code in the child. */
const OWN_HEAP = 32;

type Listener = (event: Frame | Ending) => void;

/** One thread serves all children, for as long as there are any. */
let bridge: { readonly worker: Worker; readonly listeners: Set<Listener> } | undefined;

function joinBridge(listener: Listener): NonNullable<typeof bridge> {
  if (!bridge) {
    demandOwnFiles();
    const worker = new Worker(new URL("../../../../dist/runtime/isolation/process/bridge.js", import.meta.url), {
      execArgv: [],
    });
    const own = { worker, listeners: new Set<Listener>() };
    worker.unref();
    worker.on("error", (error) => {
      if (bridge === own) bridge = undefined;
      for (const one of [...own.listeners])
        one({ cause: "neighbour", detail: `the host's thread for it failed (${messageOf(error)})` });
    });
    bridge = own;
  }
  bridge.listeners.add(listener);
  return bridge;
}

function argumentsFor({ release, limits: { isolatedMemory } }: Guest): string[] {
  const mebibytes = isolatedMemory / MiB;
  // V8 must collect well before the limit, which also covers its garbage.
  const heap = [
    `--max-old-space-size=${Math.ceil(OWN_HEAP + mebibytes * 0.6)}`,
    `--max-semi-space-size=${Math.ceil(Math.min(mebibytes / 32, 16))}`,
  ];
  const isCondition = (flag = ""): boolean => flag === "-C" || flag === "--conditions";
  return [
    ...(Number.isFinite(isolatedMemory) ? heap : []),
    ...process.execArgv.filter(
      (flag, index, all) => flag.startsWith("--conditions=") || isCondition(flag) || isCondition(all[index - 1]),
    ),
    fileURLToPath(new URL("../../../../dist/guest/process/child.js", import.meta.url)),
    // The id is there for `ps`.
    ...[String(isolatedMemory), release.id],
  ];
}

function connect(guest: Guest, listener: Listener): Link {
  const { port1: port, port2 } = new MessageChannel();
  const counter = createCounter();
  const pipes = [createPipeCells(), createPipeCells()] as const;
  const memory = new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT)).fill(Number.NaN);
  const ended = new AbortController();
  let stopping: Promise<void> | undefined;
  const hear: Listener = (event) => {
    if ("cause" in event) ended.abort();
    if (!stopping) listener(event);
  };
  const own = joinBridge(hear);
  const order: ChildOrder = {
    ...{ args: argumentsFor(guest), env: withoutSecrets(process.env), memoryLimit: guest.limits.isolatedMemory },
    ...{ port: port2, counter, pipes, memory },
  };
  own.worker.postMessage(order, [port2]);
  port.on("message", hear).unref();

  const stop = async (): Promise<void> => {
    if (!ended.signal.aborted) {
      port.postMessage(null);
      port.ref();
      await new Promise((resolve) => ended.signal.addEventListener("abort", resolve));
    }
    port.close();
    own.listeners.delete(hear);
    if (own.listeners.size > 0) return;
    if (bridge === own) bridge = undefined;
    await own.worker.terminate();
  };
  return {
    send(frame, isUrgent): void {
      const rest = stopping ? undefined : writeDirectly(pipes[isUrgent ? 1 : 0], bytesOfFrame(frame));
      if (rest) port.postMessage([isUrgent, rest]);
    },
    receive(milliseconds): Frame | Ending | undefined {
      const event = take<Frame | Ending>(port, counter, milliseconds);
      if (event && "cause" in event) ended.abort();
      return event;
    },
    clock: () => performance.now(),
    keepAlive: (isNeeded) => void (stopping ?? (isNeeded ? port.ref() : port.unref())),
    get memory(): number | undefined {
      return Number.isNaN(memory[0]) ? undefined : memory[0];
    },
    stop: () => (stopping ??= stop()),
  };
}

/** Runs each bundle in a child process of its own. */
export const PROCESS_LEVEL: Level = { name: "process", connect };
