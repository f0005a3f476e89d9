import { writeSync } from "node:fs";
import type { Socket } from "node:net";

// A pipe to a child belongs to the bridge thread. The host's thread writes to it too whenever it can, because to wake the
// bridge takes as long as the rest of a call.

/** Places in its shared cells. */
const DESCRIPTOR = 0;
const IS_WRITING = 1;
/** The number of pieces that the bridge has been handed and has not written, which nothing may overtake. */
const HANDED_OVER = 2;

export function createPipeCells(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
}

/** On the host's thread. It never blocks, and gives what is left for the bridge to write. */
export function writeDirectly(cells: Int32Array, bytes: Uint8Array): Uint8Array | undefined {
  let written = 0;
  Atomics.store(cells, IS_WRITING, 1);
  try {
    const descriptor = Atomics.load(cells, DESCRIPTOR);
    if (descriptor > 0 && Atomics.load(cells, HANDED_OVER) === 0) written = writeSync(descriptor, bytes);
  } catch {
    // It is full or broken, and the bridge deals with both.
  } finally {
    Atomics.store(cells, IS_WRITING, 0);
  }
  if (written === bytes.length) return undefined;
  Atomics.add(cells, HANDED_OVER, 1);
  return bytes.subarray(written);
}

const open = new Set<() => void>();

/** On the bridge. Gives what writes the rest. Where a pipe has no descriptor, as on Windows, that is everything. */
export function sharePipe(socket: Socket, cells: Int32Array): (rest: Uint8Array) => void {
  // Before it is closed, since its number may then at once be that of some file.
  const withdraw = (): void => {
    open.delete(withdraw);
    Atomics.store(cells, DESCRIPTOR, 0);
    while (Atomics.wait(cells, IS_WRITING, 1, 1) !== "not-equal");
  };
  const destroy = socket._destroy.bind(socket);
  socket._destroy = (error, callback) => {
    withdraw();
    destroy(error, callback);
  };
  open.add(withdraw);
  Atomics.store(cells, DESCRIPTOR, (socket as { _handle?: { fd?: number } })._handle?.fd ?? 0);
  return (rest) => void socket.write(rest, () => Atomics.sub(cells, HANDED_OVER, 1));
}

/** For when the bridge ends, which closes all that it has. */
export function withdrawPipes(): void {
  for (const withdraw of open) withdraw();
}
