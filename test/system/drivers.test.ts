import { describe, expect, test } from "vitest";
import { consumer, ownVersion } from "../support/consumer.js";
import { ECHO, pluginBundle, usePostgres } from "../support/jobs.js";

const postgres = usePostgres();

const PROGRAM = `import { createHost } from "mortise"; import { jobsOf, withJobs } from "mortise/jobs";
  import { withPostgres } from "mortise/postgres";
  try {
    const host = await createHost(withPostgres(withJobs({ directory: "plugins" }), process.argv[2], { pg: { max: 3 } }));
    const { id } = await jobsOf(host).submit({ pluginId: "Echo", owner: "someone" });
    console.log((await jobsOf(host).wait(id)).message, host.manager.problems.length);
    await host.close();
  } catch (error) { console.log(error.code, error.message); }`;

async function runJob(project, url = "") {
  project.write({ "main.mjs": PROGRAM, "plugins/tools.zip": pluginBundle({ Echo: ECHO }) });
  return (await project.node(["main.mjs", url])).stdout;
}

describe.each([
  { kysely: "0.29.10", pg: "8.11.0", bullmq: ownVersion("bullmq") },
  { kysely: "0.28.0", pg: ownVersion("pg"), bullmq: "6.7.0" },
])("installed beside kysely $kysely, pg $pg and bullmq $bullmq", (packages) => {
  const project = consumer({ ...packages, libsql: ownVersion("libsql") });

  test("jobs run on SQLite and on PostgreSQL", async () => {
    expect(await runJob(project)).toBe("Echoed 0\n");
    expect(await runJob(project, await postgres.createDatabase())).toBe("Echoed 0\n");
  });
});

describe("installed beside versions that are too old", () => {
  const project = consumer({ kysely: "0.27.6", pg: "8.7.3" });

  test("they are named when they are needed", async () => {
    expect(await runJob(project)).toMatch(
      /^DRIVER_MISSING .*kysely 0\.28 or later, but 0\.27\.6 .*libsql, which is not/,
    );
    expect(await runJob(project, "postgres://127.0.0.1/unused")).toMatch(
      /pg 8\.11 or later, but 8\.7\.3 .*npm install/,
    );
  });
});
