// A host that keeps adding to a key of the bundle "a": node storing-host.js <folder> <state> <times> [database]
import { createHost } from "../../dist/index.js";
import { withPostgres } from "../../dist/postgres/index.js";

const [directory, stateDirectory, times, database] = process.argv.slice(2);
const shared = { probe: { say: console.log } };
const options = { directory, stateDirectory, shared, points: [{ id: "app.tool", action: {} }], watch: false };
const host = await createHost(withPostgres(options, database));
const [action] = host.use("app.tool");
console.log(`runs ${action.version}`);
for (let done = 0; done < Number(times); done++) console.log(`added ${await action.add("n")}`);
await host.close();
