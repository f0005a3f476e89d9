import { setMaxListeners } from "node:events";
import type { Host } from "../index.js";
import { findJobs } from "../jobs/with-jobs.js";
import { findServices } from "../web/services.js";

const HEARTBEAT = 15_000;
/** A failing extension can fault on every request, and jobs are many, so each is announced no more often than this. */
const INTERVAL = 300;
/** A reader that falls this many events behind is dropped. It reconnects, and reads the state afresh. */
const BACKLOG = 100;

/** Server-sent events, until the reader leaves, the host closes, or `stillAllowed` rejects. */
export function eventStream(
  { manager, registry }: Pick<Host, "manager" | "registry">,
  stillAllowed: () => Promise<unknown>,
): Response {
  let stop = (): void => {};
  const body = new ReadableStream<Uint8Array>({
    start(controller): void {
      const end = (): void => {
        stop();
        controller.close();
      };
      let write = (text: string): void =>
        (controller.desiredSize ?? 0) < -BACKLOG ? end() : controller.enqueue(Buffer.from(text));
      const send = (event: string, data: object = {}): void =>
        write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
      const due = new Map<string, NodeJS.Timeout>();
      const sendSoon = (event: string) => (): void => {
        if (!due.has(event))
          due.set(
            event,
            setTimeout(() => due.delete(event) && send(event), INTERVAL),
          );
      };
      let open = true;
      const heartbeat = setInterval(
        () =>
          stillAllowed().then(
            () => write(":\n\n"),
            () => open && end(),
          ),
        HEARTBEAT,
      );
      const undo = [
        manager.on("change", (changes) => send("change", changes)),
        findServices(manager)?.on("change", () => send("service")),
        findJobs(manager)?.on("change", sendSoon("job")),
        registry.on("fault", sendSoon("fault")),
        registry.onSuspension(sendSoon("suspension")),
      ];
      stop = () => {
        open = false;
        write = () => {};
        clearInterval(heartbeat);
        for (const timer of due.values()) clearTimeout(timer);
        manager.signal.removeEventListener("abort", end);
        for (const one of undo) one?.();
      };
      // One listener for each open stream is no leak.
      setMaxListeners(0, manager.signal);
      manager.signal.addEventListener("abort", end);
      write("retry: 1000\n\n");
      if (manager.signal.aborted) end();
    },
    cancel: () => stop(),
  });
  return new Response(body, {
    headers: {
      "content-type": "text/event-stream",
      "cache-control": "no-store, no-transform",
      "x-accel-buffering": "no",
    },
  });
}
