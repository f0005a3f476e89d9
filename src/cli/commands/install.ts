import { existsSync } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { Readable } from "node:stream";
import type { Command } from "commander";
import { type BundleKind, kindOfName, kindOfPath, readBundle } from "../../bundle/read-bundle.js";
import { type Release, releaseOf } from "../../bundle/release.js";
import { requireBundle } from "../../bundle/require-bundle.js";
import { MortiseError } from "../../errors/errors.js";
import type { Changes, ExtensionsFile, Host, Overview } from "../../index.js";
import { needsReview } from "../../resolve/approval.js";
import { fileToInstall } from "../../resolve/bundle-state.js";
import { isDecided, SETTINGS } from "../../store/settings.js";
import { StoredDocument } from "../../store/stored-document.js";
import { type Bytes, piecesOf } from "../../system/bytes.js";
import { ifAbsent, writeWhole } from "../../system/durable-file.js";
import { pendingRows } from "../describe-pending.js";
import { addTimeoutOption, tryOut } from "../dry-run/dry-run.js";
import { type HostSetup, type SetupFlags, subcommand, withPassiveHost } from "../host-setup.js";
import { print, section } from "../output.js";
import { reportAction } from "../report.js";

type Flags = SetupFlags & { readonly hash?: string; readonly downgrade?: boolean };
type Outside = { readonly path: string; readonly kind: BundleKind; readonly bytes: Bytes };
type Installed = readonly [Release, Changes, undo?: () => Promise<void>];

export function addInstall(program: Command): void {
  addTimeoutOption(
    subcommand(program, "install <file-or-id>", "check a bundle and put it in the folder, or approve a pending one"),
  )
    .option("--hash <hash>", "install only if the content is still this, as `show` printed it")
    .option("--downgrade", "run this version although a higher one is there, which then counts as rolled back")
    .action((target: string, flags: Flags) =>
      withPassiveHost(flags, (host, hostSetup) => install(target, host, hostSetup, flags), { mayBeNew: true }),
    );
}

async function install(target: string, host: Host, hostSetup: HostSetup, flags: Flags): Promise<void> {
  const path = resolve(target);
  const inFolder = host.manager.files.find((file) => file.path === path);
  const outside = !inFolder && (existsSync(path) || /[/\\]/.test(target) || kindOfName(target) !== undefined);
  if (outside && host.pending().some(({ id }) => id === target)) {
    const file = host.pending().find(({ id }) => id === target)?.file;
    throw new MortiseError(
      "INVALID_ARGUMENT",
      `"${target}" is both a pending bundle and a path. Give ${file} to approve the one, or ./${target} to install the other.`,
    );
  }
  const { rolledBack } = host.manager.settings;
  const [release, changes, undo] = await (outside
    ? copyIn(path, host, hostSetup, flags)
    : approve(inFolder ?? target, host, hostSetup, flags));
  const { id, hash } = release;
  const refused = await reportAction(
    host,
    {
      action: flags.downgrade ? "downgrade" : "install",
      ids: [id],
      changes,
      hash,
      undo,
      unchecked: hostSetup.configured
        ? undefined
        : "No host is running, so it is checked against the host's contracts only when that starts.",
      done: (overview) => describeInstalled(release, overview, host),
    },
    flags,
  );
  if (!refused || !flags.downgrade) return;
  // Otherwise the version that worked would stay off, with nothing in its place.
  await new StoredDocument(host.manager.internals.configuration.store, SETTINGS).update((settings) => {
    const before = rolledBack.get(id);
    if (before) settings.rolledBack.set(id, before);
    else settings.rolledBack.delete(id);
  });
  if (!flags.json) print("The downgrade is taken back.");
}

function describeInstalled({ id, version, hash }: Release, { pending, bundles }: Overview, { manager }: Host): string {
  const name = [id, version].filter(Boolean).join(" ");
  const waiting = pending.find((bundle) => bundle.hash === hash);
  if (waiting) return section(`${name} is in the folder, and waits for approval.`, pendingRows(waiting));
  // A running host may have chosen a level at which it need not wait.
  const judged = manager.pending().some((bundle) => bundle.hash === hash) ? bundles : manager.overview().bundles;
  const state = judged.find((bundle) => bundle.hash === hash)?.state;
  return `Installed ${name}${state === "active" ? "" : `, but it is ${state ?? "waiting"}`}.`;
}

async function approve(
  target: ExtensionsFile | string,
  host: Host,
  hostSetup: HostSetup,
  { hash, downgrade }: Flags,
): Promise<Installed> {
  const id = typeof target === "string" ? target : target.bundleId;
  const files = typeof target === "string" ? host.manager.files.filter(({ bundleId }) => bundleId === id) : [target];
  const release = choose(files, host, hash);
  if (release) await tryOut(release, host, hostSetup);
  // With no such file, this is what says so.
  const changes = await host.install(id, hash ?? release?.hash, { downgrade });
  return [release as Release, changes];
}

function choose(files: readonly ExtensionsFile[], { manager }: Host, hash: string | undefined): Release | undefined {
  const candidates = manager.internals.plan()?.bundles.get(files[0]?.bundleId ?? "")?.candidates ?? [];
  return fileToInstall(
    candidates.filter(({ file }) => file && files.includes(file)),
    hash,
  )?.release;
}

async function copyIn(path: string, host: Host, hostSetup: HostSetup, flags: Flags): Promise<Installed> {
  const kind = kindOfPath(path);
  const bytes = await readBundle(path, kind, host.manager.limits);
  return installBytes({ path, kind, bytes }, host, hostSetup, flags).finally(() => bytes.close?.());
}

async function installBytes(
  { path, kind, bytes }: Outside,
  host: Host,
  hostSetup: HostSetup,
  { hash, downgrade }: Flags,
): Promise<Installed> {
  const { limits } = host.manager;
  const release = releaseOf(
    await requireBundle(bytes, kind, path, limits, (one) => isDecided(host.manager.settings, one)),
    path,
  );
  if (hash !== undefined && release.hash !== hash)
    throw new MortiseError("HASH_MISMATCH", `Its hash is ${release.hash}, not ${hash}.`, { file: path });
  // Whoever gives the hash has reviewed it. Otherwise its code must not yet have what it asks for, even in a dry run.
  const approve = hash === undefined ? undefined : true;
  const plan = host.manager.internals.plan();
  if (approve || !plan || !needsReview(release, plan.input)) await tryOut(release, host, hostSetup);
  const name = kind === "folder" ? `${basename(path)}.zip` : basename(path);
  // Replicas keep uploads in their database. And replacing a file ends its rollback, so it would run if put back.
  const isFinal = host.manager.internals.configuration.store.folder || host.manager.settings.rolledBack.has(release.id);
  const undo = isFinal ? undefined : await restorer(join(hostSetup.options.directory[0] as string, name));
  return [
    release,
    await host.installFile(
      name,
      bytes instanceof Uint8Array ? bytes : Readable.from(piecesOf(bytes), { highWaterMark: 1 }),
      { downgrade, approve },
    ),
    undo,
  ];
}

/** Gives what makes a path as it is now. */
async function restorer(path: string): Promise<() => Promise<void>> {
  const bytes = await readFile(path).catch(ifAbsent);
  return () => (bytes ? writeWhole(path, bytes) : rm(path, { force: true }));
}
