import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";

/** Counts what has been posted to a port, so that its reader can sleep until there is more. */
export function createCounter(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}

export function post(port: MessagePort, counter: Int32Array, message: unknown): void {
  port.postMessage(message);
  Atomics.add(counter, 0, 1);
  Atomics.notify(counter, 0);
}

/** Blocks for the next message that `post` sends. Undefined if none comes in time. */
export function take<T>(port: MessagePort, counter: Int32Array, milliseconds: number): T | undefined {
  for (;;) {
    const seen = Atomics.load(counter, 0);
    const received = receiveMessageOnPort(port);
    if (received) return received.message;
    if (Atomics.wait(counter, 0, seen, milliseconds) === "timed-out") return undefined;
  }
}
