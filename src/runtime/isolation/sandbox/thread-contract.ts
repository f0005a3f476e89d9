import type { MessagePort } from "node:worker_threads";
import type { Limits } from "../../../bundle/limits.js";
import type { Ending } from "../host/link.js";
import type { Frame } from "../protocol/frame.js";

// What the host and a thread of sandboxes tell each other. No code inside a sandbox can reach any of it.

/** Places in a thread's shared cells. Sandboxes are known by numbers above 0. */
export const THREAD = {
  /** The sandbox that has the thread. Others may be beneath it on the stack. */
  top: 0,
  /** What that one is doing. */
  activity: 1,
  /** The number of sandboxes' turns on the stack. */
  depth: 2,
  /** Changes whenever the thread has had a chance to stop a sandbox. */
  pulse: 3,
  /** The sandbox that the host is blocked on. */
  awaited: 4,
} as const;

export const ACTIVITY = { running: 0, blocked: 1, compiling: 2 } as const;

/** Places in a sandbox's shared cells. */
export const SANDBOX = {
  isStopped: 0,
  /** Of what it has sent and the host has yet to handle. */
  unreadFrames: 1,
  unreadSize: 2,
  /** The size of its memory, in pages. */
  pages: 3,
  /** Changes with each frame or timer that it begins on. */
  turn: 4,
  /** How often it is on the thread's stack. */
  depth: 5,
  /** The size of what the host has sent and it has yet to handle. */
  backlog: 6,
} as const;

export const PAGE_BYTES = 65_536;

export function createCells(places: object): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Object.keys(places).length * Int32Array.BYTES_PER_ELEMENT));
}

/** The files of the QuickJS package. */
export interface QuickJsFiles {
  readonly wasm: string;
  readonly glue: string;
  readonly ffi: string;
}

export interface ThreadData {
  readonly port: MessagePort;
  readonly cells: Int32Array;
  /** The counters of what each side has posted. */
  readonly toHost: Int32Array;
  readonly toThread: Int32Array;
  readonly quickJs: QuickJsFiles;
}

export interface SandboxData {
  readonly cells: Int32Array;
  /** Where the bundle is unpacked, and its files there. */
  readonly directory: string;
  readonly paths: readonly string[];
  /** The bundle's file or folder, which errors name. */
  readonly file: string;
  readonly limits: Limits;
}

export type ToThread =
  | readonly [id: number, kind: "frame" | "urgent", ...frame: Frame]
  | readonly [id: number, kind: "start", data: SandboxData]
  | readonly [id: number, kind: "stop"];

export type ToHost = readonly [id: number, event: Frame | Ending];

export function isFrame(event: Frame | Ending): event is Frame {
  return Array.isArray(event);
}

/** With what it takes to keep one in a queue. */
export function sizeOf(frame: Frame): number {
  let size = 128;
  for (const part of frame) size += part.length;
  return size;
}
