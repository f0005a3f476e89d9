import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createHost, type HostOptions } from "mortise";
import { toNodeHandler } from "mortise/web";
import { createApp } from "./app.js";
import { openLab, readEnvironment } from "./environment.js";
import { firstPassword } from "./first-start.js";
import { hostOptions } from "./host-options.js";
import { followOutbox } from "./jobs/outbox.js";
import { migrate } from "./model/database.js";
import type { Lab } from "./model/session.js";
import { installShipped } from "./shipped-bundles.js";

export interface RunningLab {
  readonly lab: Lab;
  readonly url: string;
  /** Root's, until root has logged in. */
  readonly password: string | undefined;
  close(): Promise<void>;
}

export async function startLab(port: number, overrides: Partial<HostOptions> = {}): Promise<RunningLab> {
  const lab = openLab();
  const server = createServer();
  const close = async (): Promise<void> => {
    server.close();
    await lab.host?.close();
    server.closeAllConnections();
    await lab.db.destroy();
  };
  try {
    // First, so that a second start on the same port changes nothing.
    await once(server.listen(port, "127.0.0.1"), "listening");
    await migrate(lab.db, readEnvironment().databaseUrl);
    const options = { ...hostOptions(lab), ...overrides };
    installShipped(options.directory as string);
    lab.host = await createHost(options);
    const password = await firstPassword(lab);
    await followOutbox(lab);
    server.on("request", toNodeHandler(createApp(lab)));
    return { lab, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, password, close };
  } catch (error) {
    await close();
    throw error;
  }
}
