// npm run test:crash -- [rounds] [seed]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { killRounds } from "./rounds.js";

const [rounds = 200, seed = 1] = process.argv.slice(2).map(Number);
const folder = mkdtempSync(join(tmpdir(), "mortise-crash-"));
const { failures, acknowledged, underWayKept } = await killRounds({ rounds, seed, folder });
for (const failure of failures) console.log(JSON.stringify(failure));
console.log(`${rounds} kills, ${acknowledged} acknowledged changes, ${failures.length} wrong states.`);
console.log(`The change under way had taken effect in ${underWayKept} rounds.`);
if (failures.length === 0) rmSync(folder, { recursive: true });
else console.log(`The state is kept in ${folder}.`);
process.exitCode = failures.length === 0 ? 0 : 1;
