// Runs jobs on three agent processes, kills one of them, crashes PostgreSQL, and reports what became of each job.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createHost } from "mortise";
import { jobsOf, withJobs } from "mortise/jobs";
import { withPostgres } from "mortise/postgres";

const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const definition = (id) =>
  `<plugin-definition id="${id}"><plugin-class>./work.js#${id}</plugin-class></plugin-definition>`;
const MANIFEST = `<extensions id="work">${definition("Once")}${definition("Again")}</extensions>`;
const CODE = `import { appendFileSync } from "node:fs";
  import { setTimeout } from "node:timers/promises";
  export class Once {
    async run({ job }, response) {
      appendFileSync(process.env.STARTS, job.id + "\\n");
      await setTimeout(300);
      response.setDone();
    }
  }
  export class Again extends Once { static retries = 3; }`;

/** The database's own account of every move into or out of a final state. */
const WITNESS = `create table endings (id integer, was text, became text);
  create function witness() returns trigger language plpgsql as $$
    begin insert into public.endings values (new.id, old.status, new.status); return new; end $$;
  create trigger witness after update on mortise.jobs for each row
    when (old.status in ('DONE', 'ERROR') or new.status in ('DONE', 'ERROR')) execute function witness()`;

export async function runScenario(postgres, { jobs: total, agentTimeout, outage }) {
  const root = mkdtempSync(join(tmpdir(), "mortise-cluster-"));
  const url = await postgres.createDatabase();
  mkdirSync(join(root, "plugins/work/META-INF"), { recursive: true });
  writeFileSync(join(root, "plugins/work/META-INF/extensions.xml"), MANIFEST);
  writeFileSync(join(root, "plugins/work/work.js"), CODE);
  const logger = { debug() {}, info() {}, warn() {}, error() {} };
  const options = { directory: join(root, "plugins"), stateDirectory: join(root, "host"), watch: false, logger };
  const host = await createHost(withPostgres(withJobs(options, { slots: 0, agentTimeout }), url));
  const agents = [];
  try {
    const jobs = jobsOf(host);
    await postgres.query(url, WITNESS);
    const ids = [];
    for (let index = 0; index < total; index++)
      ids.push((await jobs.submit({ pluginId: index % 2 ? "Once" : "Again", owner: `owner ${index % 3}` })).id);

    const env = { ...process.env, STARTS: join(root, "starts"), MORTISE_DATABASE_URL: url, TMPDIR: root };
    for (const name of ["a", "b", "c"]) {
      const flags = ["--name", name, "--state", name, "--slots", "2", "--agent-timeout", String(agentTimeout / 1000)];
      agents.push(spawn(process.execPath, [COMMAND, "agent", ...flags], { cwd: root, env, stdio: "ignore" }));
    }
    const until = async (test) => {
      while (!test(await jobs.list({ limit: total }))) await sleep(50);
    };
    const ended = (all) => all.filter((job) => job.ended).length;
    await until((all) => ended(all) >= total / 5 && all.some((job) => job.agent === "a" && job.status === "EXECUTING"));
    agents[0].kill("SIGKILL");
    await until((all) => ended(all) >= total / 2);
    await postgres.stop("SIGQUIT");
    await sleep(outage);
    await postgres.start();

    const records = [];
    for (const id of ids) records.push(await jobs.wait(id));
    const exits = await Promise.all(agents.slice(1).map((agent) => agent.kill("SIGTERM") && once(agent, "exit")));
    const endings = await postgres.query(url, "select * from endings");
    const starts = readFileSync(env.STARTS, "utf8").split("\n");
    const wrong = records.flatMap(({ id, pluginId, status, error, agent }) => {
      const own = endings.filter((ending) => String(ending.id) === id);
      const runs = starts.filter((start) => start === id).length;
      return [
        (own.length !== 1 || own[0].became !== status) && `job ${id} ended ${own.length} times`,
        pluginId === "Once" && runs > 1 && `job ${id} ran ${runs} times`,
        status === "DONE" && runs === 0 && `job ${id} is done but never ran`,
        error &&
          (pluginId === "Again" || error.code !== "JOB_INTERRUPTED" || agent !== "a") &&
          `job ${id}: ${error.message}`,
      ].filter(Boolean);
    });
    return {
      done: records.filter(({ status }) => status === "DONE").length,
      interrupted: records.filter(({ error }) => error).length,
      retried: records.filter(({ attempts }) => attempts > 1).length,
      survivors: exits.filter((exit) => exit?.[0] === 0).length,
      wrong,
    };
  } finally {
    for (const agent of agents) agent.kill("SIGKILL");
    await host.close();
    rmSync(root, { recursive: true, force: true });
  }
}
