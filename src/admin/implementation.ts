import { MortiseError } from "../errors/errors.js";
import type { Changes, Host, Overview, ParameterInputs } from "../index.js";
import { findJobs } from "../jobs/with-jobs.js";
import { NO_CHANGES } from "../manager/internals.js";
import { schedulers } from "../schedule/schedulers.js";
import { AuditLog, forScope } from "../store/audit-log.js";
import { servicesOf } from "../web/services.js";
import type { Access, Principal } from "./access.js";
import type { Call, Implementation, Receipt, Recorder } from "./call.js";
import { implementJobs, withTraits } from "./job-implementation.js";
import type { ResultOf } from "./operations.js";
import { RecentFaults } from "./recent-faults.js";
import { pendingView, pick, serviceViews } from "./views.js";

type Kind = "bundles" | "points" | "extensions" | "plugins";

const NOUNS: Record<Kind, string> = { bundles: "bundle", points: "point", extensions: "extension", plugins: "plug-in" };

/** What each operation does to the host. */
export function implement(host: Host, access: Access): Implementation {
  const { manager, profiler } = host;
  const audit = new AuditLog(manager.internals.configuration.store, host.registry.safeLogger);
  const faults = new RecentFaults();
  host.on("fault", (fault) => faults.add(fault));

  const find = <K extends Kind>(kind: K, id: string): Overview[K][number] =>
    pick<Overview[K][number]>(manager.overview()[kind], id, NOUNS[kind]);
  const findExtension = (id: string): Overview["extensions"][number] => {
    const { extensions } = manager.overview();
    return extensions.find(({ declaredId }) => declaredId === id) ?? pick(extensions, id, "extension");
  };
  const record: Recorder = async ({ principal, requestId }, action, target, changes = NO_CHANGES, detail) => {
    await audit.record({ user: principal.user, action, target, detail, requestId });
    return { requestId, changes };
  };
  const toggle =
    <K extends Kind>(kind: K) =>
    async (
      { id, enabled, scope }: { id: string; enabled: boolean; scope?: string | undefined },
      call: Call,
    ): Promise<Overview[K][number] & Receipt> => {
      find(kind, id);
      const verb = enabled ? "enable" : "disable";
      const receipt = await record(call, verb, id, await host[verb](id, { scope }), forScope(scope));
      return { ...find(kind, id), ...receipt };
    };
  const changedBundle = async (
    id: string,
    action: string,
    changes: Changes,
    call: Call,
  ): Promise<ResultOf<"installBundle">> => {
    const bundle = find("bundles", id);
    return { ...bundle, ...(await record(call, action, id, changes, bundle.version)) };
  };
  const sessionOf = ({ user, permission }: Principal, canSignOut: boolean): ResultOf<"getSession"> => ({
    user,
    permission: permission === "write" ? "write" : "read",
    canSignOut,
  });
  const getService = ({ id }: { id: string }, { principal }: Call): ResultOf<"getService"> =>
    pick(serviceViews(host, principal.user), id, "enabled service");
  const getProfile = (): ResultOf<"getProfile"> => ({ enabled: profiler.enabled, results: profiler.results });

  return {
    ...implementJobs(host, record),
    getOverview(_, { principal }) {
      const services = serviceViews(host, principal.user);
      const overview = manager.overview();
      return {
        ...overview,
        pending: overview.pending.map((one) => pendingView(one, host)),
        services,
        faults: faults.all,
        ignored: manager.settings.ignored,
        hasScopes: manager.internals.configuration.scope !== undefined,
        secretVariables: manager.internals.configuration.keyring.variables,
        hasSchedules: schedulers.has(manager),
        hasJobs: findJobs(manager) !== undefined,
      };
    },
    listBundles: () => manager.overview().bundles,
    listPoints: () => manager.overview().points,
    listExtensions: () => manager.overview().extensions,
    listPlugins: () => manager.overview().plugins.map((plugin) => withTraits(plugin, host)),
    listScopes: () => manager.scopes(),
    getScope: async ({ id }) => ({ id, ...(await manager.getScope(id)) }),
    deleteScope: async ({ id }, call) => ({
      id,
      ...(await record(call, "remove scope", id, await manager.removeScope(id))),
    }),
    listSchedules: async () => (await schedulers.get(manager)?.list()) ?? [],
    listServices: (_, { principal }) => serviceViews(host, principal.user),
    listFaults: () => faults.all,
    listAudit: () => audit.read(),
    getBundle: ({ id }) => find("bundles", id),
    getPlugin: ({ id }) => withTraits(find("plugins", id), host),
    getPoint: ({ id }) => ({
      ...find("points", id),
      extensions: manager.overview().extensions.filter(({ pointId }) => pointId === id),
    }),
    getService,
    getProfile,
    getSession: async (_, { principal, request }) => sessionOf(principal, await access.hasSession(request)),
    updateBundle: toggle("bundles"),
    updatePoint: toggle("points"),
    updatePlugin: toggle("plugins"),

    getExtension({ id }) {
      const extension = findExtension(id);
      return { ...extension, form: manager.describeParameters(extension.id) };
    },
    async updateExtension({ id, enabled, parameters, merge, scope }, call) {
      findExtension(id);
      const verb = enabled ? "enable" : "disable";
      const changes = await (parameters
        ? host.configure(id, parameters as ParameterInputs, { enabled, merge, scope })
        : host[verb](id, { scope }));
      const action = [parameters && "configure", enabled !== undefined && verb].filter(Boolean).join(" and ");
      // Names only: a value may be a password.
      const names =
        parameters && (Object.keys(parameters).join(", ") || (merge ? "nothing" : "back to the manifest's values"));
      const receipt = await record(
        call,
        action,
        id,
        changes,
        [names, forScope(scope)].filter(Boolean).join(" ") || undefined,
      );
      return { ...findExtension(id), ...receipt };
    },

    async uploadBundle({ name, bytes, downgrade }, call) {
      const changes = await host.installFile(name, bytes, { approve: false, downgrade });
      const file = manager.files.find((candidate) => candidate.name === name);
      const rows = manager.overview().bundles.filter(({ id }) => id === file?.bundleId);
      const bundle = rows.find(({ hash }) => hash === file?.hash) ?? pick(rows, file?.bundleId ?? name, "bundle");
      const action = downgrade ? "upload and downgrade" : "upload";
      return { ...bundle, ...(await record(call, action, bundle.id, changes, `${name}, hash ${file?.hash}`)) };
    },
    installBundle: async ({ id, hash, downgrade }, call) =>
      changedBundle(id, downgrade ? "downgrade" : "install", await host.install(id, hash, { downgrade }), call),
    async rollbackBundle({ id, together = [] }, call) {
      const changes = await host.rollback([id, ...together]);
      for (const other of together) await changedBundle(other, "rollback", changes, call);
      return changedBundle(id, "rollback", changes, call);
    },
    async isolateBundle({ id, level }, call) {
      find("bundles", id);
      const receipt = await record(call, "isolate", id, await host.isolate(id, level), level);
      return { ...find("bundles", id), ...receipt };
    },
    async deleteBundle({ id, purge }, call) {
      const changes = await host.uninstall(id, { purge });
      return {
        id,
        ...(await record(call, "uninstall", id, changes, purge ? "with its settings and data" : undefined)),
      };
    },
    async updateIgnored({ file, ignored }, call) {
      pick(
        [...manager.files.map(({ path }) => path), ...manager.settings.ignored].map((id) => ({ id })),
        file,
        "file",
      );
      await (ignored ? manager.addIgnore(file) : manager.removeIgnore(file));
      const receipt = await record(call, ignored ? "ignore" : "stop ignoring", file, await host.scan());
      return { ignored: manager.settings.ignored, ...receipt };
    },
    async scan(_, call) {
      const changes = await host.scan();
      return changes === NO_CHANGES
        ? { requestId: call.requestId, changes }
        : record(call, "scan", "the folders", changes);
    },

    async updateService({ id, running }, call) {
      getService({ id }, call);
      const verb = running ? "start" : "stop";
      await servicesOf(host)[verb](id);
      return { ...getService({ id }, call), ...(await record(call, verb, id)) };
    },
    async updateProfile({ enabled }, call) {
      profiler.enabled = enabled;
      return { ...getProfile(), ...(await record(call, enabled ? "start" : "stop", "profiling")) };
    },

    async createSession(_, { headers, request, principal }) {
      headers.set("set-cookie", await access.signIn(request));
      return sessionOf(principal, true);
    },
    async deleteSession(_, { headers, request }) {
      if (!(await access.hasSession(request))) throw new MortiseError("UNKNOWN_ID", "This request has no session.");
      headers.set("set-cookie", await access.signOut(request));
      return {};
    },
  };
}
