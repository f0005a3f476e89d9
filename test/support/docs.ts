import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { ROOT, run } from "./processes.js";
import { temporaryFolder, writeFiles } from "./site.js";

export const read = (path) => readFileSync(join(ROOT, path), "utf8");

/** A page's code in one language. The count is given so that a block cannot be added without a test. */
export function blocks(page, language, count) {
  const found = Array.from(read(page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs")), ([, code]) => code);
  expect(found, `the ${language} blocks of ${page}`).toHaveLength(count);
  return found;
}

/** A folder in which the built package and zod are installed. */
export function project(files) {
  const folder = writeFiles(temporaryFolder(), files);
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/mortise"));
  for (const name of ["zod", "@types"])
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  return folder;
}

/** Runs a project's script, which must end well and warn of nothing. */
export async function printedBy(cwd, script = "host.mjs", env = {}) {
  const { status, stdout, stderr } = await run(process.execPath, [script], { cwd, env: { ...process.env, ...env } });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}
