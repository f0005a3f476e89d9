import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TOTP } from "otpauth";
import { expect, test, vi } from "vitest";
import { codeBundle } from "../support/bundles.js";
import { LabSite, PASSWORD, startLab } from "../support/lab.js";
import { mortise } from "../support/processes.js";
import { writeFiles } from "../support/site.js";

const point = "net.sf.basedb.core.authentication-manager";

/** Answers from directory.json in the lab's folder. */
const DIRECTORY = codeBundle(
  "directory",
  "1",
  `import { readFileSync } from "node:fs"; import { LoginUnavailable, Refusal } from "mortise/app";
  const read = () => JSON.parse(readFileSync(process.env.LAB_FOLDER + "/directory.json", "utf8"));
  export default class { getActions() { return [this]; }
    authenticate({ login, password }) {
      if (read().away) throw new LoginUnavailable();
      const known = read().users[login];
      if (known && known.password !== password) throw new Refusal("The directory says no.");
      return known && { login, name: known.name };
    }
    vetoAuthenticatedUser(user) { if (read().banned === user?.login) throw new Refusal("Banned."); }
  }`,
  { point },
);

async function withDirectory(env) {
  const lab = new LabSite({ "directory.zip": DIRECTORY });
  const say = (state) => writeFiles(lab.root, { "directory.json": JSON.stringify({ users: {}, ...state }) });
  say({});
  await lab.launch(env);
  return Object.assign(lab, { say, administrator: await lab.loggedIn("root", lab.password) });
}

const attempt = async (lab, ...credentials) => {
  const { status, text } = await lab.visitor().logIn(...credentials);
  return status === 303 ? "in" : `${status} ${/role="alert">([^<]*)/.exec(text)?.[1]}`;
};
const nameOf = async (lab, login, password) => (await (await lab.loggedIn(login, password)).api.keepAlive()).user.name;
const outsider = (name) => ({ users: { outsider: { password: "theirs", name } } });

test("a manager accepts, passes, rejects and vetoes, until it is disabled", async () => {
  const lab = await withDirectory();
  await lab.addUser("local");
  lab.say(outsider("First"));
  expect(await nameOf(lab, "outsider", "theirs")).toBe("First");
  expect(await attempt(lab, "outsider", "guess")).toBe("401 The directory says no.");
  expect(await attempt(lab, "local", PASSWORD)).toBe("in");

  lab.say({ ...outsider("Second"), banned: "local" });
  expect(await nameOf(lab, "outsider", "theirs")).toBe("First");
  expect(await attempt(lab, "local", PASSWORD)).toBe("401 Banned.");
  lab.say({ away: true });
  expect(await attempt(lab, "outsider", "theirs")).toMatch(/^401 .*login server is away/);

  lab.say({ ...outsider("First"), banned: "local" });
  await lab.setEnabled("directory.item", false);
  expect([await attempt(lab, "local", PASSWORD), await attempt(lab, "outsider", "theirs")]).toEqual([
    "in",
    "401 The login or the password is wrong.",
  ]);
});

test("details are synchronized, and a cached password counts only while the manager's server is away", async () => {
  const lab = await withDirectory({ LAB_AUTH_SYNCHRONIZE: "1", LAB_AUTH_CACHE_DAYS: "1" });
  lab.say(outsider("First"));
  await lab.loggedIn("outsider", "theirs");
  lab.say(outsider("Second"));
  expect(await nameOf(lab, "outsider", "theirs")).toBe("Second");
  lab.say({});
  expect(await attempt(lab, "outsider", "theirs")).toMatch(/^401/);
  lab.say({ away: true });
  expect(await attempt(lab, "outsider", "theirs")).toBe("in");
  expect(await attempt(lab, "outsider", "guess")).toMatch(/^401/);
  lab.database().exec("update accounts set password_expires = 1 where login = 'outsider'");
  expect(await attempt(lab, "outsider", "theirs")).toMatch(/^401/);
});

test.each([
  ["throws", 'export default class { getActions() { return [{ authenticate() { throw new Error("oops"); } }]; } }'],
  ["answers nonsense", "export default class { getActions() { return [{ authenticate: () => true }]; } }"],
  ["cannot load", "export default class {"],
])("a manager that %s lets no one in, until the command disables it", async (_, code) => {
  const lab = await new LabSite({ "bad.zip": codeBundle("bad", "1", code, { point }) }).launch();
  expect(await attempt(lab, "root", lab.password)).toMatch(/^503 Nobody can log in/);
  await expect(lab.visitor().api.login("root", lab.password)).rejects.toMatchObject({ status: 503 });
  expect(lab.server.output).toMatch(/bad\.item.*mortise disable/);
  expect(await mortise(lab.root, "disable", "bad")).toMatchObject({ status: 0 });
  await vi.waitFor(async () => expect(await attempt(lab, "root", lab.password)).toBe("in"), {
    timeout: 15_000,
    interval: 500,
  });
});

test("one-time codes are asked of those who set them up, and each works once", async () => {
  const lab = await startLab();
  const user = await lab.addUser("careful");
  const path = "/extensions/servlet/lab-totp/set-up";
  const [, secret] = /name="secret" value="(\w+)"/.exec(await user.page(path));
  const now = Date.now();
  const code = (steps) => new TOTP({ secret }).generate({ timestamp: now + 30_000 * steps });
  expect((await user.post(path, { secret, code: code(9) })).status).toBe(400);
  expect((await user.post(path, { secret, code: code(0) })).status).toBe(303);

  const refused = "401 The one-time code is missing, wrong or used.";
  expect(await attempt(lab, "careful", PASSWORD)).toBe(refused);
  expect(await attempt(lab, "careful", "wrong", code(1))).toMatch(/password is wrong/);
  expect(await attempt(lab, "careful", PASSWORD, code(1))).toBe("in");
  expect(await attempt(lab, "careful", PASSWORD, code(1))).toBe(refused);
  await lab.setEnabled("lab-totp.manager", false);
  expect(await attempt(lab, "careful", PASSWORD)).toBe("in");
});

test("guesses are limited, also when they are sent at once", async () => {
  const lab = await startLab();
  await lab.addUser("target");
  const answers = await Promise.all(Array.from({ length: 9 }, () => attempt(lab, "target", "guess")));
  expect(answers.map((answer) => answer.slice(0, 3)).sort()).toEqual([
    ...Array(5).fill("401"),
    ...Array(4).fill("429"),
  ]);
  expect(await attempt(lab, " Target ", PASSWORD)).toMatch(/^429 Too many attempts/);
  expect(await attempt(lab, "root", lab.password)).toBe("in");
});

test("a session ends by logging out, by a new password, by a disabled account and by time", async () => {
  const lab = await startLab();
  const user = await lab.addUser("someone");
  const expectOut = async (visitor) => expect((await visitor.send("/jobs")).location).toBe("/login");
  expect((await user.logIn("someone", PASSWORD)).headers.get("set-cookie")).toMatch(
    /Max-Age=\d+.*HttpOnly.*SameSite=Lax/,
  );
  const stored = ["", "-wal"].map((end) => readFileSync(join(lab.root, `.lab/lab.sqlite${end}`), "latin1")).join("");
  expect([stored.includes("scrypt$"), stored.includes(PASSWORD), stored.includes(user.api.token)]).toEqual([
    true,
    false,
    false,
  ]);
  await user.post("/logout");
  await expectOut(user);

  await user.logIn("someone", PASSWORD);
  expect((await user.post("/password", { current: "guess", password: "another long one" })).status).toBe(403);
  expect((await user.post("/password", { current: PASSWORD, password: "short" })).status).toBe(400);
  await user.post("/password", { current: PASSWORD, password: "another long one" });
  await expectOut(user);

  const again = await lab.loggedIn("someone", "another long one");
  await lab.administrator.post(`/items/${user.id}/edit`, { name: "Gone", disabled: "true" });
  await expectOut(again);
  expect(await attempt(lab, "someone", "another long one")).toBe("401 This account is disabled.");

  lab.database().exec("update sessions set expires = 1");
  await expectOut(lab.administrator);
});

test("a first password is printed until it has been used, and data outlives a restart", async () => {
  const lab = await new LabSite().launch();
  const unused = lab.password;
  await lab.launch();
  expect(await attempt(lab, "root", unused)).toMatch(/^401/);
  const id = await (await lab.loggedIn("root", lab.password)).create("sample", { name: "Kept" });
  await lab.launch();
  expect(lab.server.output).not.toContain("password");
  expect(await (await lab.loggedIn("root", lab.password)).page(`/items/${id}`)).toContain("Kept");
});
