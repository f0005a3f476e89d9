import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Empty } from "../parts.js";
import { api, type JobRow, useConsole } from "../state.js";
import { usePolled } from "../use-polled.js";
import { timeOf } from "../wording.js";

const PAGE = 50;
const TONES = {
  WAITING: "",
  PREPARING: "pending",
  EXECUTING: "busy",
  ABORTING: "pending",
  DONE: "active",
  ERROR: "failed",
};

const stateOf = ({ status, error }: JobRow): string =>
  error?.code === "JOB_ABORTED" ? "aborted" : status.toLowerCase();

export function Jobs(): VNode | null {
  const { matches, jobEvents } = useConsole();
  const [pages, setPages] = useState<readonly string[]>([]);
  const before = pages.at(-1);
  const { value, error } = usePolled(() => api.listJobs({ limit: PAGE + 1, before }), 3000, jobEvents, before);
  if (!value) return error ? <p class="note error">{error}</p> : null;
  const page = value.slice(0, PAGE);
  const shown = page.filter((job) => matches(job.id, job.name, job.pluginId, job.owner, stateOf(job), job.message));
  return (
    <>
      {shown.map((job) => (
        <JobCard key={job.id} job={job} />
      ))}
      {shown.length === 0 && <Empty>There are no jobs. Start one under Plug-ins.</Empty>}
      <div class="actions">
        {before && (
          <button type="button" onClick={() => setPages(pages.slice(0, -1))}>
            Newer
          </button>
        )}
        {value.length > PAGE && (
          <button type="button" onClick={() => setPages([...pages, page.at(-1)?.id as string])}>
            Older
          </button>
        )}
      </div>
    </>
  );
}

function JobCard({ job }: { readonly job: JobRow }): VNode {
  const { canWrite, act } = useConsole();
  const [open, setOpen] = useState(false);
  const { id, name, owner, status, percent, message, error, created } = job;
  const abort = (): Promise<void> =>
    act(() => api.abortJob({ id }).then(() => `Job ${id} was told to stop.`), `Job ${id} was not aborted`);
  const tone = error?.code === "JOB_ABORTED" ? "" : TONES[status];
  return (
    <article class="card" aria-label={`Job ${id}`}>
      <div class="row wrap">
        <button type="button" class="disclosure grow" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span>
            <strong>{name}</strong>
            <span class={`badge ${tone}`}>{stateOf(job)}</span>
            <span class="meta">
              Job {id} · {owner} · {timeOf(created)}
            </span>
            {message && <span class={tone === "failed" ? "said danger" : "said"}>{message}</span>}
          </span>
        </button>
        {(status === "EXECUTING" || status === "ABORTING") && (
          <>
            <progress max={100} value={percent} aria-label="Progress" />
            <span class="meta">{Math.floor(percent)}%</span>
          </>
        )}
        {canWrite && !job.ended && (
          <button type="button" class="danger" disabled={status === "ABORTING"} onClick={abort}>
            Abort
          </button>
        )}
      </div>
      {open && <JobDetails job={job} />}
    </article>
  );
}

function JobDetails({ job }: { readonly job: JobRow }): VNode {
  const { canWrite, act, jobEvents } = useConsole();
  const { id, configuration, bundles, started, ended, error } = job;
  const { value } = usePolled(() => api.getJob({ id }), ended ? 60_000 : 3000, ended ?? jobEvents);
  const facts = {
    "Plug-in": job.pluginId,
    Parameters: Object.entries(job.parameters)
      .map(([name, one]) => `${name} = ${typeof one === "string" ? one : JSON.stringify(one)}`)
      .join(" · "),
    Configuration: configuration && `${configuration.name}, version ${configuration.version}`,
    Bundles: bundles.map((one) => `${one.id} ${one.version ?? ""} (${one.hash.slice(0, 12)})`).join(", "),
    Priority: `${job.priority}, estimated ${job.estimatedTime.toLowerCase()}`,
    Agent: job.agent && `${job.agent}${job.attempts > 1 ? `, attempt ${job.attempts}` : ""}`,
    Started: started && timeOf(started),
    Ended: ended && timeOf(ended),
    Error: error?.code,
    Result: JSON.stringify(job.result),
  };
  const remove = (): Promise<void> =>
    act(() => api.deleteJob({ id }).then(() => `Deleted job ${id}.`), `Job ${id} was not deleted`);
  return (
    <div class="body foot">
      <dl>
        {Object.entries(facts).flatMap(([term, text]) =>
          text ? [<dt key={term}>{term}</dt>, <dd key={`${term} is`}>{text}</dd>] : [],
        )}
      </dl>
      {error?.stack && <pre>{error.stack}</pre>}
      {value?.log && <pre class="log">{value.log}</pre>}
      {canWrite && ended && (
        <div class="actions">
          <button type="button" class="danger" onClick={remove}>
            Delete the record
          </button>
        </div>
      )}
    </div>
  );
}
