import { type Job, jobsOf } from "mortise/jobs";
import { type Html, html } from "mortise/web";
import { findItems, itemUrl } from "../model/items.js";
import { LabError } from "../model/lab-error.js";
import { hostOf, type Session } from "../model/session.js";
import { notice, type Pages, show } from "./layout.js";
import { button, card, facts, table, time } from "./parts.js";

const badge = ({ status, error }: Job): Html => {
  const state = error?.code === "JOB_ABORTED" ? "aborted" : status.toLowerCase();
  return html`<span class="badge ${state}">${state}</span>`;
};

/** Mortise leaves it to the host to keep one user from another's jobs. */
async function ownJob(session: Session, id: string): Promise<Job> {
  const job = await jobsOf(hostOf(session)).get(id);
  if (job.owner === session.user.login) return job;
  throw new LabError(404, "There is no such job or plug-in.");
}

export function addJobPages(app: Pages): void {
  app.get("/jobs", async ({ var: { session } }) => {
    const jobs = await jobsOf(hostOf(session)).list({ owner: session.user.login });
    const rows = jobs.map((job) => [
      html`<a href="/jobs/${job.id}">${job.name}</a>`,
      badge(job),
      job.message,
      time(job.created),
    ]);
    const list = table(
      ["Name", "Status", "Message", "Created"],
      rows,
      "You have run none. Import data, or run a plug-in from an item's page.",
    );
    return show(session, {
      title: "Jobs",
      body: html`<div class="card" id="live" data-live="${String(jobs.some((job) => !job.ended))}">${list}</div>`,
    });
  });
  app.get("/jobs/:id", async ({ req, var: { session } }) => {
    const job = await ownJob(session, req.param("id"));
    const log = await jobsOf(hostOf(session)).log(job.id);
    const [result] = await findItems(session, { ids: [Number(Object(job.result).itemId)] });
    const body = html`<div id="live" data-live="${String(!job.ended)}"><div class="card stack">${[
      facts([
        ["Status", badge(job)],
        ["Started", time(job.started)],
        ["Ended", time(job.ended)],
      ]),
      !job.ended && html`<progress max="100" value="${job.percent}" aria-label="Progress"></progress>`,
      job.error ? notice(job.message) : html`<p>${job.message}</p>`,
      result && button(itemUrl(result), "Open the result", "primary"),
      !job.ended &&
        html`<form method="post" action="/jobs/${job.id}/abort"><button class="danger">Abort</button></form>`,
    ]}</div>${log && card("Log", html`<pre>${log}</pre>`)}</div>`;
    return show(session, { title: job.name, trail: html`<a href="/jobs">Jobs</a>`, body });
  });
  app.post("/jobs/:id/abort", async ({ req, var: { session }, redirect }) => {
    const { id } = await jobsOf(hostOf(session)).abort((await ownJob(session, req.param("id"))).id);
    return redirect(`/jobs/${id}`, 303);
  });
}
