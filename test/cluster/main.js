// npm run test:cluster [jobs]
import { startPostgres } from "../support/postgres-server.js";
import { runScenario } from "./scenario.js";

const jobs = Number(process.argv[2] ?? 500);
const postgres = await startPostgres({ durable: true });
try {
  const began = performance.now();
  // The outage is longer than the agents' timeout, so every lock runs out in it.
  const result = await runScenario(postgres, { jobs, agentTimeout: 10_000, outage: 15_000 });
  console.log({ jobs, ...result, seconds: Math.round((performance.now() - began) / 1000) });
  if (result.wrong.length > 0 || result.survivors !== 2) process.exitCode = 1;
} finally {
  await postgres.remove();
}
