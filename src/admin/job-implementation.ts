import { messageOf } from "../errors/errors.js";
import type { Host, PluginOverview } from "../index.js";
import type { Jobs } from "../jobs/jobs.js";
import { findJobs, jobsOf } from "../jobs/with-jobs.js";
import type { Implementation, Recorder } from "./call.js";
import type { OperationName } from "./endpoints.js";
import type { ResultOf } from "./operations.js";

type JobOperation = Extract<OperationName, `${string}${"Job" | "Configuration"}${string}` | "converse">;

/** This loads the plug-in's class. */
export function withTraits(plugin: PluginOverview, { manager }: Host): ResultOf<"getPlugin"> {
  try {
    const info = plugin.whyOff ? undefined : findJobs(manager)?.plugins.get(plugin.id);
    if (!info) return plugin;
    const { id: _id, bundleId: _bundleId, about: _about, settings: _settings, ...traits } = info;
    return { ...plugin, traits };
  } catch (error) {
    return { ...plugin, whyOff: `It failed to load: ${messageOf(error)}` };
  }
}

/** Whoever calls is the owner of the jobs and configurations that they make. */
export function implementJobs(host: Host, record: Recorder): Pick<Implementation, JobOperation> {
  const jobs = (): Jobs => jobsOf(host);
  return {
    converse: ({ id, ...request }, { principal }) =>
      jobs().dialogue({ ...request, pluginId: id, owner: principal.user }),

    listConfigurations: async ({ pluginId }) => (await findJobs(host.manager)?.configurations.list(pluginId)) ?? [],
    getConfiguration: ({ id, version }) => jobs().configurations.get(id, version),
    async createConfiguration(request, call) {
      const made = await jobs().configurations.create({ ...request, owner: call.principal.user });
      return { ...made, ...(await record(call, "add configuration", made.pluginId, undefined, made.name)) };
    },
    async updateConfiguration({ id, ...change }, call) {
      const made = await jobs().configurations.update(id, { ...change, owner: call.principal.user });
      const detail = `${made.name}, version ${made.version}`;
      return { ...made, ...(await record(call, "change configuration", made.pluginId, undefined, detail)) };
    },
    async deleteConfiguration({ id }, call) {
      const { pluginId, name } = await jobs().configurations.get(id);
      await jobs().configurations.remove(id);
      return { id, ...(await record(call, "delete configuration", pluginId, undefined, name)) };
    },

    listJobs: async (filter) => (await findJobs(host.manager)?.list(filter)) ?? [],
    getJob: async ({ id }) => ({ ...(await jobs().get(id)), log: await jobs().log(id) }),
    async createJob(request, call) {
      const job = await jobs().submit({ ...request, owner: call.principal.user });
      return { ...job, ...(await record(call, "run", job.pluginId, undefined, `job ${job.id}`)) };
    },
    abortJob: async ({ id }, call) => ({ ...(await jobs().abort(id)), ...(await record(call, "abort", `job ${id}`)) }),
    async deleteJob({ id }, call) {
      await jobs().remove(id);
      return { id, ...(await record(call, "delete", `job ${id}`)) };
    },
  };
}
