import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { Command } from "commander";
import { requireBundle } from "../../bundle/inspect.js";
import { kindOfName, kindOfPath, readSource } from "../../bundle/source.js";
import type { Changes, Host } from "../../index.js";
import { releaseOf } from "../../manager/release.js";
import { isBundleEnabled } from "../../manager/state/settings.js";
import { MortiseError, refuse } from "../../registry/errors.js";
import { rehearse } from "../rehearsal.js";
import { reportChanges } from "../report.js";
import { type Site, type SiteFlags, subcommand, withSite } from "../site.js";

type Flags = SiteFlags & { readonly hash?: string };

export function addInstall(program: Command): void {
  subcommand(program, "install <file-or-id>", "check a bundle and put it in the folder, or approve a pending one")
    .option("--hash <hash>", "install only if the content is still this, as `show` printed it")
    .action((target: string, flags: Flags) =>
      withSite(
        flags,
        async (host, site) => {
          const known = host.bundles().some(({ id }) => id === target) && !kindOfName(target);
          const isPath = !known && (existsSync(target) || /[/\\]/.test(target) || kindOfName(target) !== undefined);
          const inFolder = host.manager.files.find(({ path }) => isPath && path === resolve(target));
          const [id, changes] =
            isPath && !inFolder
              ? await installPath(resolve(target), host, site, flags)
              : await approve(inFolder?.bundleId ?? target, flags.hash ?? inFolder?.hash, host);
          const { version, state } = host.bundles().find((bundle) => bundle.id === id) ?? {};
          reportChanges(
            host,
            id,
            `Installed ${[id, version].filter(Boolean).join(" ")}${state === "active" ? "" : ` (${state})`}.`,
            changes,
            flags,
          );
        },
        { mayBeNew: true },
      ),
    );
}

async function approve(id: string, hash: string | undefined, host: Host): Promise<[string, Changes]> {
  return [id, await host.install(id, hash)];
}

async function installPath(path: string, host: Host, site: Site, { hash }: Flags): Promise<[string, Changes]> {
  const { limits } = host.manager.installation.configuration;
  const kind = kindOfPath(path);
  const bytes = await readSource(path, kind, limits);
  const { id, hash: found, manifest } = releaseOf(await requireBundle(bytes, kind, path, limits), path);
  if (hash !== undefined && found !== hash)
    throw new MortiseError("HASH_MISMATCH", `Its hash is ${found}, not ${hash}. Review it again.`, { file: path });
  if (isBundleEnabled(host.manager.settings, id, manifest)) {
    const { problems, hostDependent } = await rehearse(path, site);
    // A requirement that is unmet only blocks it, and what the host may provide is the host's to judge.
    refuse(
      problems.filter(
        (problem) =>
          problem.severity === "error" && problem.code !== "REQUIREMENT_UNMET" && !hostDependent.includes(problem),
      ),
    );
  }
  return [id, await host.installFile(kind === "folder" ? `${basename(path)}.zip` : basename(path), bytes)];
}
