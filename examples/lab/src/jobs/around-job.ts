import { dirname, join, parse } from "node:path";
import { type Control, FormatError, fileSource, folderLocator, readBfs, type SpotData, writeBfs } from "base-formats";
import { MortiseError } from "mortise";
import { Refusal } from "mortise/app";
import type { JobOutcome, JobRun, RunningJob } from "mortise/jobs";
import { addSet, loadSet } from "../model/bioassay-sets.js";
import { insertItem } from "../model/changes.js";
import { addFiles, collect } from "../model/files.js";
import { getItem, type Item } from "../model/items.js";
import { Permission, permissionNamed } from "../model/permissions.js";
import { inTransaction, type Lab, type Session } from "../model/session.js";
import { noteChange } from "./outbox.js";
import { ownerSession, STAGED } from "./references.js";

/** A job whose `output` is staged makes a bioassay set. Any other plug-in just runs, with the permissions it asked for. */
export async function runInLab(lab: Lab, job: RunningJob, { run, signal, progress }: JobRun): Promise<JobOutcome> {
  const session = { ...(await ownerSession(lab, job.owner)), log: noteChange };
  const ceiling: Record<string, number> = {};
  for (const { item, permission } of job.permissions) {
    const name = permissionNamed(permission);
    ceiling[item] = (ceiling[item] ?? 0) | (name ? Permission[name] : 0);
  }
  const host: Session = { ...session, ceiling };
  const { input, output, format: _format, ...own } = job.parameters;
  if (output !== join(lab.cacheDirectory, STAGED, "path")) return run({ host });

  try {
    const parent = job.context && (await getItem(session, Number(job.context.id), "WRITE"));
    if (parent && parent.type !== "experiment" && parent.type !== "bioassayset")
      throw new Refusal("A result goes under an experiment or a bioassay set.");
    const source = parent?.type === "bioassayset" ? await loadSet(session, parent as Item<"bioassayset">) : undefined;
    const staged = {
      input: source ? join(job.workDirectory, "source.txt") : input,
      output: join(job.workDirectory, "result.txt"),
    };
    // With no new data cube asked for, a plug-in that changes only the values keeps its source's.
    const plain = source && {
      ...source,
      newDataCube: false,
      assays: source.assays.map((one) => ({ ...one, parents: undefined })),
    };
    if (plain) await writeBfs(plain, staged.input as string, "serial", { signal });
    const { message } = await run({ host, parameters: { ...own, ...staged, format: "bfs-serial" } });

    progress.display(100, "Storing the result");
    const data = await readResult(staged.output, source, { signal });
    const name = (parent && source ? `${job.name} of ${parent.name}` : parse(String(input)).name).slice(0, 255);
    const parameters = Object.entries(own).map(([key, value]) => `${key} = ${value}`);
    const transformation = {
      name: job.name,
      description: message,
      fields: { plugin: job.pluginId, parameters: parameters.join(", "), job: job.id },
    };
    const set = await inTransaction(session, async (inside) => {
      const under = parent
        ? await getItem(inside, parent.id, "WRITE")
        : await insertItem(inside, "experiment", { name });
      const made = await addSet(inside, { parent: under, name, transformation, data });
      for (const { source: file } of data.extraFiles)
        await addFiles(inside, [{ name: parse(file.name).base, content: await collect(file.open()) }]);
      signal.throwIfAborted();
      return made;
    });
    return { message, result: { itemId: set.id } };
  } catch (error) {
    throw error instanceof FormatError || error instanceof Refusal
      ? new MortiseError("JOB_FAILED", error.message)
      : error;
  }
}

/** Through BfsImporter, which checks it against its source. Nothing is stored until all of it has been read. */
async function readResult(path: string, source: SpotData | undefined, control: Control): Promise<SpotData> {
  const metadata = await fileSource(path).catch(() => Promise.reject(new Refusal("The plug-in wrote no result.")));
  const parent = source && {
    channels: source.intensities[0]?.length ?? 0,
    transform: source.transform,
    assayIds: new Set(source.assays.map(({ id }) => id)),
    positions: new Set(source.reporters.positions),
  };
  return readBfs(metadata, folderLocator(dirname(path)), { ...control, parent });
}
