import { placeIn } from "../../../bundle/release.js";
import { MortiseError } from "../../../errors/errors.js";
import { BUILT_IN_CLASSES } from "../../../factories/built-in-classes.js";
import { classNamesOf } from "../../../manifest/class-names.js";
import { confine } from "../confinement/confine.js";
import type { Guest, Level } from "../host/link.js";
import { GuardedFetch } from "./guarded-fetch.js";
import { demandOwnFolder } from "./own-folder.js";
import { findQuickJs } from "./quickjs-files.js";
import { SandboxLink } from "./sandbox-link.js";

/** A sandbox has its own copies of these. The host's would give it `createHost`, whatever it has declared. */
const OWN_MODULE = /^(mortise|zod)(\/|$)/;

/** For each kind of thing that a sandbox can ask the host for: why it may not have this one. */
const REFUSALS = {
  module({ release }: Guest, name: string): string | undefined {
    if (OWN_MODULE.test(name)) return `may not have the host's copy of "${name}". Import its own.`;
    if (release.manifest.permissions?.imports.includes(name)) return undefined;
    return `may not import "${name}". Add <import>${name}</import> to its <permissions>.`;
  },
  class({ release: { manifest, servlets = [] } }: Guest, name: string): string | undefined {
    const named = [...classNamesOf(manifest, () => true), ...servlets.map(({ className }) => className)];
    if (named.includes(name) && !Object.hasOwn(BUILT_IN_CLASSES, name)) return undefined;
    return `may not load the host's class "${name}". It may load only those that its manifest names.`;
  },
  storage: ({ release }: Guest): string | undefined =>
    release.manifest.permissions?.storage ? undefined : "may not use storage. Add <storage/> to its <permissions>.",
  point({ release, required }: Guest, id: string): string | undefined {
    const releases = [release, ...required.map((other) => other.release)];
    if (releases.some(({ manifest }) => manifest.points.some((point) => point.id === id))) return undefined;
    return `may not use the point "${id}". It may use only those that it declares, or a bundle in its <requires> does.`;
  },
};

/** QuickJS in WebAssembly, on a thread that it shares with other sandboxes. */
export const SANDBOX_LEVEL: Level = {
  name: "sandbox",
  isUntrusted: true,
  check(guest): void {
    const { release } = guest;
    const [plugin] = release.manifest.plugins;
    if (plugin) {
      const reason = `The plug-in "${plugin.id}" would run as a job, and a sandbox runs none. Put it in a bundle of its own, or run this one at the level "process".`;
      throw new MortiseError("NOT_AVAILABLE", reason, placeIn(release, plugin.line));
    }
    demandOwnFolder(guest);
    if (release.entry !== undefined) findQuickJs(placeIn(release));
  },
  confine: ({ release }, root) => (release.manifest.permissions?.browser ? undefined : confine(release, root)),
  connect: (guest, listener) => new SandboxLink(guest, listener),
  permit(guest, kind, name): void {
    const refusal = REFUSALS[kind](guest, name);
    if (refusal) throw new MortiseError("PERMISSION_DENIED", `"${guest.release.id}" is sandboxed, and ${refusal}`);
  },
  services(guest, stopped) {
    const requests = new GuardedFetch(guest, stopped);
    return { fetch: (asked: never) => requests.fetch(asked) };
  },
};
