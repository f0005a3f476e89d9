import { authorizeToken, createAdminClient, createAdminHandler } from "mortise/admin";
import * as web from "mortise/web";
import { expect, test } from "vitest";
import { thrownBy } from "../support/site.js";
import { authorize, startWebSite } from "../support/web.js";

const url = "http://localhost/admin/api";

test("a wrong argument is refused with what to give instead", async () => {
  const { host, client, ...site } = await startWebSite({}, { points: web.itemPoints("sample") });
  const page = new web.PageContext();
  const tabs = host.use(web.editTabsPoint("sample"), page);
  for (const [call, message] of [
    [() => web.withWeb(), "the options of createHost"],
    [() => web.withWeb({ points: web.menuPoint }), '"points"'],
    [() => web.createWebHandler(Promise.resolve(host)), "is an await missing?"],
    [() => web.createWebHandler(host, { gaurd() {} }), 'Did you mean "guard"?'],
    [() => web.createWebHandler(host, () => true), "its options as an object"],
    [() => web.servicesOf(host.manager), "a host"],
    [() => web.servicesOf(host).on("change"), "a function"],
    [() => web.toNodeHandler([site.web]), "each as an argument"],
    [() => web.toFastifyPlugin(web.toNodeHandler(site.web)), "createWebHandler"],
    [() => site.web({ url: "/extensions/a/b", headers: {} }), "toNodeHandler"],
    [() => new web.PageContext({ users: 1 }), 'Did you mean "user"?'],
    [() => new web.PageContext({ hasPermission: true }), "expected a function"],
    [() => page.addScript({ src: "a.js" }), "a URL"],
    [() => web.html("<b>"), "a template"],
    [() => web.rawHtml(Promise.resolve("")), "is an await missing?"],
    [() => web.attributes("id"), "an object"],
    [() => web.toolbarPoint("sample"), "an item type"],
    [() => web.itemPoints(), "an item type"],
    [() => web.renderMenu(web.menuPoint), "host.use"],
    [() => web.renderMenu(host.useAsync(web.menuPoint, page)), "not host.useAsync"],
    [() => web.renderColumns(host.use(web.listColumnsPoint("sample"), page)), "a list of items"],
    [() => web.renderTabs(tabs, [{ title: "", contents: "" }]), 'Did you mean "content"?'],
    [() => createAdminHandler(undefined, { authorize }), "a host"],
    [() => createAdminHandler(host, { authorise: authorize }), 'Did you mean "authorize"?'],
    [() => authorizeToken("t", "read"), "{ user, permission }"],
    [() => authorizeToken("t", { user: "u", permision: "read" }), 'Did you mean "permission"?'],
    [() => authorizeToken("t", { user: "u", permission: "Write" }), 'Did you mean "write"?'],
    [() => createAdminClient(url), "{ url, token }"],
    [() => createAdminClient({ url: "/admin/api" }), "a whole `url`"],
    [() => createAdminClient({ url, tokn: "t" }), 'Did you mean "token"?'],
    [() => client.getBundle("a"), "{ id }"],
    [() => client.getBundle({}), "`id`"],
    [() => client.uploadBundle({ name: "a.zip", byte: Buffer.alloc(1) }), 'Did you mean "bytes"?'],
    [() => client.updateBundle({ id: "a", enable: false }), 'Did you mean "enabled"?'],
  ]) {
    await expect((async () => call())(), String(call)).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining(message),
    });
  }
});

test("a message does not repeat the value, which may be a secret", () => {
  expect(thrownBy(() => authorizeToken("t", "s3cret")).message).not.toContain("s3cret");
});

test("what only the types forbid, and works, is let be", async () => {
  const { host, admin } = await startWebSite();
  const page = new web.PageContext({ root: null, form: { a: 1 }, sessionId: 7, hasPermission: (level) => level === 3 });
  page.addScript(new URL("http://localhost/a.js"));
  expect([page.hasPermission(3), page.fill("$SESSION-ID$")]).toEqual([true, "7"]);
  expect(String(page.renderHead())).toContain('src="http://localhost/a.js"');
  expect(String(web.html`<p${web.attributes(false)}>${web.rawHtml(Buffer.from("<br>"))}${web.rawHtml(5)}`)).toBe(
    "<p><br>5",
  );
  expect(web.toolbarPoint("edit", 7).id).toMatch(/toolbar\.edit\.7$/);
  expect(web.withWeb({ classes: null, processors: new Set() }).points).toContain(web.menuPoint);
  expect(web.createWebHandler({ manager: host.manager }).segment).toBe("extensions");
  const client = createAdminClient({ url: new URL(url), token: "writer", fetch: admin, label: "the caller's own" });
  expect(await client.listBundles()).toEqual([]);
});
