import { readSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { Socket } from "node:net";
import * as zod from "zod";
import { BundleFiles } from "../../bundle/bundle-files.js";
import { BUILT_IN_CLASSES } from "../../factories/built-in-classes.js";
import { InProcessInstance } from "../../runtime/in-process-instance.js";
import {
  BLOCKING_DESCRIPTOR,
  bytesOfFrame,
  FrameReader,
  QUEUED_DESCRIPTOR,
} from "../../runtime/isolation/process/pipes.js";
import type { Frame } from "../../runtime/isolation/protocol/frame.js";
import { serveHost } from "../../runtime/isolation/protocol/guest.js";
import { collectGarbage } from "../../system/collect-garbage.js";
import { killGroup } from "../../system/process-group.js";

/** How often it looks whether a collection could release the host's objects. */
const COLLECT_INTERVAL = 1000;
const IDLE_INTERVALS = 10;
const MANY_HANDLES = 2000;

const require = createRequire(import.meta.url);

/** Each is loaded only if the bundle imports it. */
const OWN_MODULES: Readonly<Record<string, () => unknown>> = {
  mortise: () => require("../../index.js"),
  "mortise/registry": () => require("../../registry/index.js"),
  "mortise/web": () => require("../../web/public.js"),
  "mortise/app": () => require("../../app/public.js"),
  "mortise/jobs": () => require("../../jobs/public.js"),
  zod: () => zod,
  "zod/v4": () => zod,
};

const urgent = new FrameReader();
const scratch = Buffer.allocUnsafe(64 * 1024);

/** Without its host it has nothing to do, and the bundle must not be able to catch that. */
function orDie(transfer: () => number): number {
  for (;;) {
    try {
      const count = transfer();
      if (count > 0) return count;
    } catch (error) {
      if (error instanceof RangeError) throw error;
      if ((error as NodeJS.ErrnoException).code === "EINTR") continue;
    }
    killGroup(process.pid);
  }
}

function send(frame: Frame): void {
  const bytes = bytesOfFrame(frame);
  for (let at = 0; at < bytes.length; ) at += orDie(() => writeSync(BLOCKING_DESCRIPTOR, bytes, at));
}

function receive(): Frame {
  for (;;) {
    const frame = urgent.next();
    if (frame) return frame;
    const count = orDie(() => readSync(BLOCKING_DESCRIPTOR, scratch, 0, scratch.length, null));
    urgent.push(Buffer.from(scratch.subarray(0, count)));
  }
}

/** Runs the bundle that the host names, until the host ends this process. */
export function serve(): void {
  const guest = serveHost({
    send,
    receive,
    zod: () => zod.z,
    ownModule: (specifier) => (Object.hasOwn(OWN_MODULES, specifier) ? OWN_MODULES[specifier]?.() : undefined),
    ownClass: (name) => (Object.hasOwn(BUILT_IN_CLASSES, name) ? BUILT_IN_CLASSES[name] : undefined),
    open: ({ release, location, limits }, { required, options, registry }) =>
      new InProcessInstance(release, new BundleFiles(location, limits), required, options, registry),
  });
  process.on("uncaughtException", guest.reportUncaught).on("unhandledRejection", guest.reportUncaught);

  const queued = new FrameReader();
  new Socket({ fd: QUEUED_DESCRIPTOR, writable: false }).on("data", (chunk: Buffer) => {
    queued.push(chunk);
    for (let frame = queued.next(); frame; frame = queued.next()) guest.receive(frame);
  });

  // It may have dropped what it has got since it last collected, and what the host has released may have kept more.
  let [leastKept, mostLent, intervals] = [0, 0, 0];
  setInterval(() => {
    const { own: lent, other: kept } = guest.handles;
    [leastKept, mostLent] = [Math.min(leastKept, kept), Math.max(mostLent, lent)];
    const doubtful = Math.min(kept - leastKept + mostLent - lent, kept);
    intervals = doubtful > 0 ? intervals + 1 : 0;
    if (doubtful < MANY_HANDLES && intervals < IDLE_INTERVALS) return;
    [leastKept, mostLent, intervals] = [kept, lent, 0];
    collectGarbage();
  }, COLLECT_INTERVAL);
}
