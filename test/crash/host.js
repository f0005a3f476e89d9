// Takes steps until it is killed, and prints the number of each once Mortise has acknowledged it.
import { writeSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { openHost, STEPS } from "./steps.js";

const [folder, first] = process.argv.slice(2);
const host = await openHost(folder);
const drop = (bytes) => writeFile(`${folder}/plugins/a.zip`, bytes).then(host.scan);
for (let n = Number(first); n < Number(first) + 1000; n++) {
  await STEPS[n % STEPS.length].run({ host, drop }, n);
  writeSync(1, `${n}\n`);
}
