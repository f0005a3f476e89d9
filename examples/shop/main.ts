import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { createHost, perBundle } from "mortise";
import { authorizeToken, createAdminHandler } from "mortise/admin";
import { toNodeHandler } from "mortise/web";
import type * as api from "./kit/src/api.js";
import { aroundCheckout, orderPlaced, payment, price } from "./kit/src/points.js";
import { createPages } from "./pages.js";

/** A real shop would send mail. */
const shopApi = perBundle(({ id }): typeof api => ({
  notify: async (customer, text) => console.log(`From ${id}: ${JSON.stringify({ customer, text })}`),
}));

const host = await createHost({
  // Uploads go to the first. The second is relative to dist/, where this file runs.
  directory: [".shop/plugins", fileURLToPath(new URL("../bundles", import.meta.url))],
  stateDirectory: ".shop/state",
  points: [price, payment, orderPlaced, aroundCheckout],
  shared: { "shop-kit/api": shopApi },
});

const token = randomBytes(24).toString("base64url");
const admin = createAdminHandler(host, { authorize: authorizeToken(token) });
const pages = createPages(host);
const underWay = new Set<Promise<Response>>();
const server = createServer(
  toNodeHandler(admin, (request) => {
    const response = Promise.resolve(pages.fetch(request));
    underWay.add(response);
    return response.finally(() => underWay.delete(response));
  }),
);

/** A checkout uses several points, so it has to end before the host does. */
async function close(): Promise<void> {
  server.close();
  await Promise.allSettled(underWay);
  await host.close();
  server.closeIdleConnections();
}

try {
  await once(server.listen(Number(process.env.PORT || 3000), "127.0.0.1"), "listening");
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  console.log(`The shop is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  console.log(`The token for its admin console is ${token}`);
} catch (error) {
  console.error(`The shop cannot listen: ${(error as Error).message}. Set PORT to another, or to 0.`);
  process.exitCode = 1;
  await host.close();
}
