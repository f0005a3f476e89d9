import { createWebHandler, itemPoints, withWeb } from "mortise/web";
import { startAt, tool } from "./isolation.js";
import { menu } from "./site.js";
import { webBundle } from "./web.js";

export const BROWSER = "<permissions><browser/></permissions>";

/** A web host with one bundle, "a", which is sandboxed and approved unless `isolation` says otherwise. */
export async function startConfined(
  body,
  files = {},
  { isolation = "sandbox", handler = {}, points = [], ...options } = {},
) {
  const all = [menu, tool, ...itemPoints("sample"), ...points];
  const site = await startAt(
    isolation,
    { "a.zip": webBundle("a", "1", body, files) },
    { wrap: withWeb, points: all, ...options },
  );
  const web = createWebHandler(site.host, handler);
  return Object.assign(site, { web, get: (path, init) => web(new Request(`http://localhost${path}`, init)) });
}
