import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  statSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { read } from "./docs.js";
import { ROOT, run } from "./processes.js";
import { writeFiles } from "./site.js";

const OWN = JSON.parse(read("package.json"));
const PACKED = ["package.json", "README.md", ...OWN.files];
const TARBALLS = join(ROOT, "node_modules/.cache/mortise-tarballs");
const INSTALL_TIMEOUT = 600_000;

/** The environment of a user's shell: nothing of the test runner's, and no telemetry. */
export const USER_ENV = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(NODE_(ENV|PATH)$|VITEST|TEST$)/.test(name))),
  NEXT_TELEMETRY_DISABLED: "1",
  npm_config_update_notifier: "false",
};

/** The version of a package that this checkout has, for a project that is to have the same. */
export const ownVersion = (name) => JSON.parse(read(`node_modules/${name}/package.json`)).version;

/** Runs a program that must succeed, and gives what it printed. */
export async function succeed(cwd, command, args, env = {}) {
  const result = await run(command, args, { cwd, env: { ...USER_ENV, ...env }, maxBuffer: 2 ** 26 });
  expect(result.status, `${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`).toBe(0);
  return result;
}

function stampOfPacked() {
  const hash = createHash("sha256");
  for (const top of PACKED.map((path) => join(ROOT, path))) {
    const inside = statSync(top).isDirectory() ? readdirSync(top, { recursive: true }) : [];
    for (const path of [top, ...inside.map((name) => join(top, name))])
      hash.update(`${path} ${statSync(path).mtimeMs}`);
  }
  return hash.digest("hex").slice(0, 16);
}

/** The path of what `npm pack` makes of the present build. Test files share it until a packed file changes. */
export async function tarball() {
  const stamp = stampOfPacked();
  const file = join(TARBALLS, `${stamp}.tgz`);
  if (existsSync(file)) return file;
  mkdirSync(TARBALLS, { recursive: true });
  for (const name of readdirSync(TARBALLS))
    if (!name.startsWith(stamp)) rmSync(join(TARBALLS, name), { recursive: true, force: true });
  // In a copy with no source, `prepare` cannot rebuild dist/ under the tests that are running.
  const copy = mkdtempSync(join(TARBALLS, `${stamp}-`));
  try {
    for (const path of PACKED) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    await succeed(copy, "npm", ["pack", "--ignore-scripts"]);
    linkSync(join(copy, `${OWN.name}-${OWN.version}.tgz`), file);
  } catch (error) {
    // Another test file has packed it meanwhile.
    if (error.code !== "EEXIST") throw error;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
  return file;
}

/** Installs the tarball, zod and `packages` (exact versions, by name) in a folder, as a user would. */
export async function install(folder, packages = {}, fields = {}) {
  const dependencies = { mortise: `file:${await tarball()}`, zod: ownVersion("zod"), ...packages };
  writeFiles(folder, { "package.json": JSON.stringify({ name: "consumer", private: true, ...fields, dependencies }) });
  await succeed(folder, "npm", ["install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"]);
}

/**
 * A project outside the checkout, which the tests of the calling file or `describe` share. It is installed before the
 * first and deleted after the last. `fields` go in its package.json.
 */
export function consumer(packages = {}, fields = {}) {
  const project = {
    folder: "",
    write: (files) => writeFiles(project.folder, files),
    /** Runs Node in the project. It must succeed. */
    node: (args, env) => succeed(project.folder, process.execPath, args, env),
  };
  beforeAll(() => {
    project.folder = realpathSync(mkdtempSync(join(tmpdir(), "mortise-consumer-")));
    return install(project.folder, packages, fields);
  }, INSTALL_TIMEOUT);
  afterAll(() => rmSync(project.folder, { recursive: true, force: true }));
  return project;
}

/**
 * The files that a page shows, by path: each code block whose lead-in ends in the path and a colon, as in "Put this in
 * `app/host.js`:". The paths are given so that a file cannot be added without a test.
 */
export function filesOf(page, paths) {
  const found = Array.from(read(page).matchAll(/`([^`\s]+)`:\n\n```\w*\n(.*?)```/gs), ([, path, code]) => [path, code]);
  expect(
    found.map(([path]) => path),
    `the files of ${page}`,
  ).toEqual(paths);
  return Object.fromEntries(found);
}
