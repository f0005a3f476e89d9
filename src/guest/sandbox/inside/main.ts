// The program that runs inside QuickJS. The thread calls its exports.
import "./globals.js";
import "./locales.js";
import { serveHost } from "../../../runtime/isolation/protocol/guest.js";
import { opened } from "./host-access.js";
import { bufferOf, send, wait } from "./natives.js";
import { ownClass, ownModule, zod } from "./own-modules.js";
import { SandboxInstance } from "./sandbox-instance.js";
import { onUncaught } from "./uncaught.js";

export { runTimer } from "./timers.js";

const side = serveHost({
  send: (frame) =>
    frame.length === 1 ? send(frame[0]) : send(frame[0], ...(frame.slice(1) as Uint8Array[]).map(bufferOf)),
  receive: () => void wait(),
  zod,
  ownModule,
  ownClass,
  open(setup, host): SandboxInstance {
    Object.assign(opened, { host, bundleId: setup.release.id });
    return new SandboxInstance(setup, host);
  },
});

onUncaught((thrown) => side.reportUncaught(thrown));

export function receive(text: string, ...buffers: ArrayBuffer[]): void {
  side.receive(buffers.length === 0 ? [text] : [text, ...buffers.map((buffer) => new Uint8Array(buffer))]);
}
