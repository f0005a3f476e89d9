import type { Command } from "commander";
import { MortiseError } from "../../errors/errors.js";
import { didYouMean } from "../../errors/nearest-name.js";
import type { About, BundleOverview, ExtensionOverview, Overview } from "../../index.js";
import { idsOf, type MemberOverview } from "../../manager/internals.js";
import { describeIsolation, describePermission } from "../../resolve/isolation-wording.js";
import { pendingRows } from "../describe-pending.js";
import { type SetupFlags, subcommand } from "../host-setup.js";
import { describeProblem, print, printJson, type Rows, section } from "../output.js";
import { readOverview } from "../read-overview.js";

export function addShow(program: Command): void {
  subcommand(program, "show <id>", "describe a bundle, point, extension or plug-in").action(
    async (id: string, flags: SetupFlags) => {
      const overview = await readOverview(flags);
      const known = idsOf(overview);
      if (!known.has(id)) throw new MortiseError("UNKNOWN_ID", `Nothing has the id "${id}".${didYouMean(id, known)}`);
      if (flags.json) printJson(select(id, overview));
      else print(describe(id, overview).join("\n\n"));
    },
  );
}

/** What has the id, and what belongs to that. A bundle's own fields are at the top. */
function select(id: string, { bundles, points, extensions, plugins, pending }: Overview): object {
  const related = (member: MemberOverview): boolean => member.id === id || member.bundleId === id;
  const [bundle, ...otherFiles] = bundles.filter((candidate) => candidate.id === id);
  return {
    id,
    ...bundle,
    otherFiles,
    pending: pending.filter((candidate) => candidate.id === id),
    points: points.filter(related),
    extensions: extensions.filter(
      (extension) => related(extension) || extension.declaredId === id || extension.pointId === id,
    ),
    plugins: plugins.filter(related),
  };
}

function describe(id: string, overview: Overview): string[] {
  const { bundles, points, extensions, plugins, pending } = overview;
  return [
    ...bundles
      .filter((bundle) => bundle.id === id)
      .map((bundle, index) =>
        section(`Bundle ${id}`, [...bundleRows(bundle), ...(index === 0 ? memberRows(id, overview) : [])]),
      ),
    ...pending
      .filter((bundle) => bundle.id === id)
      .map((bundle) => section("Installing the pending file", pendingRows(bundle))),
    ...points
      .filter((point) => point.id === id)
      .map((point) =>
        section(`Point ${id}`, [
          ...commonRows(point),
          ["Fail-closed", point.failClosed ? "yes" : undefined],
          ...extensions
            .filter(({ pointId }) => pointId === id)
            .map((extension) => ["Extension", withState(extension)] as const),
        ]),
      ),
    ...extensions
      .filter((extension) => extension.id === id || extension.declaredId === id)
      .map((extension) => section(`Extension ${extension.id}`, extensionRows(extension))),
    ...plugins
      .filter((plugin) => plugin.id === id)
      .map((plugin) =>
        section(`Plug-in ${id}`, [
          ...commonRows(plugin),
          ["Class", plugin.pluginClass],
          ...Object.entries(plugin.settings).map(([name, value]) => ["Setting", `${name} = ${value}`] as const),
        ]),
      ),
  ];
}

function aboutRows({ name, description, copyright, contact, email, url }: About): Rows {
  return Object.entries({
    Name: name,
    Description: description,
    Copyright: copyright,
    Contact: contact,
    Email: email,
    URL: url,
  });
}

function bundleRows(bundle: BundleOverview): Rows {
  const { state, version, file, hash, about, requires, earlier, problems, permissions = [] } = bundle;
  return [
    ...Object.entries({ State: state, Version: version, File: file, Hash: hash }),
    ["Isolation", describeIsolation(bundle)],
    // Those of a pending file are listed with what approving it would do.
    ...(state === "pending" ? [] : permissions).map((one) => ["May", describePermission(one)] as const),
    ...aboutRows(about),
    ...requires.map(
      ({ id, range, optional }) => ["Requires", `${id} ${range}${optional ? " (optional)" : ""}`] as const,
    ),
    ["Earlier", earlier && (earlier.version ?? earlier.hash)],
    ...problems.map((problem) => ["Problem", describeProblem(problem)] as const),
  ];
}

function memberRows(id: string, { points, extensions, plugins }: Overview): Rows {
  const groups: Record<string, readonly MemberOverview[]> = {
    Point: points,
    Extension: extensions,
    "Plug-in": plugins,
  };
  return Object.entries(groups).flatMap(([kind, members]) =>
    members.filter(({ bundleId }) => bundleId === id).map((member) => [kind, withState(member)] as const),
  );
}

function commonRows({ whyOff, bundleId, about }: MemberOverview): Rows {
  return [["State", whyOff ? `off. ${whyOff}` : "on"], ["Bundle", bundleId], ...aboutRows(about)];
}

function extensionRows(extension: ExtensionOverview): Rows {
  const { pointId, index, before, after, factoryClass, parameters, overrides } = extension;
  return [
    ...commonRows(extension),
    ...Object.entries({
      Extends: pointId,
      Index: index?.toString(),
      Before: before.join(", "),
      After: after.join(", "),
      Factory: factoryClass,
      "Latest fault": extension.latestFault,
    }),
    ...parameters.map(({ name, value }) => ["Parameter", `${name} = ${value}`] as const),
    ...Object.entries(overrides).map(([name, value]) => ["Configured", `${name} = ${value}`] as const),
  ];
}

function withState({ id, whyOff }: MemberOverview): string {
  return whyOff ? `${id} (off. ${whyOff})` : id;
}
