import { deleteCookie, setCookie } from "hono/cookie";
import { html, loginFormPoint, type StartPageAction, startPagePoint } from "mortise/web";
import { setPassword } from "../model/accounts.js";
import { accountsOf } from "../model/directory.js";
import { getExtra, setExtra } from "../model/extras.js";
import { LabError } from "../model/lab-error.js";
import { limitAttempts, logIn, logOut, setActiveProject } from "../model/logins.js";
import { hostOf, type Lab, type Session } from "../model/session.js";
import { addressOf, cookieName, tokenOf } from "../requests.js";
import { notice, type Pages, pageContext, pageResponse, show } from "./layout.js";
import { card, field, input, readForm, refusalOf, select } from "./parts.js";

const START_PAGE = "lab.start-page";
const DEFAULT_START = "/list/experiment";

type Refused = ReturnType<typeof refusalOf>;

export function addLoginPage(app: Pages, lab: Lab): void {
  const loginPage = (chosen: string | null | undefined, refused?: Refused): Promise<Response> => {
    const context = pageContext(undefined);
    const invoker = hostOf({ lab }).use(loginFormPoint, context);
    const forms = invoker.render((form, { extension }) => ({ id: extension.id, title: form.title ?? extension.id }));
    const index = Math.max(
      0,
      forms.findIndex(({ id }) => id === chosen),
    );
    const plain = html`<fieldset class="mortise-login">${[
      field("Login", input("login", "", { autocomplete: "username" })),
      field("Password", input("password", "", { type: "password", autocomplete: "current-password" })),
    ]}</fieldset>`;
    const others = forms
      .filter((_, at) => at !== index)
      .map(({ id, title }) => html`<a href="/login?form=${encodeURIComponent(id)}">${title}</a> `);
    const body = html`<form method="post" action="/login" class="card stack">${notice(refused?.message)}${invoker.renderDefault()[index] ?? plain}
<button class="primary">Log in</button>${others.length > 0 && html`<p>Other ways: ${others}</p>`}</form>`;
    return pageResponse(lab, undefined, { title: "Log in to the lab", body, context, status: refused?.status });
  };
  app.get("/login", ({ req }) => loginPage(req.query("form")));
  app.post("/login", async (context) => {
    const { raw } = context.req;
    const form = await readForm(raw);
    const [login = "", password = "", extra, used] = ["login", "password", "extra", "login-form"].map(
      (name) => form.get(name) ?? undefined,
    );
    try {
      const token = await logIn(lab, { login, password, extra, form: used }, addressOf(raw));
      const secure = raw.headers.get("x-forwarded-proto") === "https";
      setCookie(context, cookieName(raw), token, { httpOnly: true, sameSite: "Lax", secure, maxAge: 12 * 60 * 60 });
      return context.redirect("/", 303);
    } catch (error) {
      return loginPage(used, refusalOf(error));
    }
  });
}

export function addAccountPages(app: Pages): void {
  app.get("/", async ({ var: { session }, redirect }) => {
    const chosen = await getExtra(session, session.user, START_PAGE);
    return redirect(startPages(session).find(({ key }) => key === chosen)?.url ?? DEFAULT_START, 303);
  });
  app.post("/logout", async (context) => {
    await logOut(context.var.session.lab, tokenOf(context.req.raw));
    deleteCookie(context, cookieName(context.req.raw));
    return context.redirect("/login", 303);
  });
  app.post("/project", async ({ req, var: { session }, redirect }) => {
    await setActiveProject(session, tokenOf(req.raw), Number((await readForm(req.raw)).get("project")) || undefined);
    return redirect("/", 303);
  });
  app.get("/preferences", ({ var: { session } }) => preferences(session));
  app.post("/preferences", async ({ req, var: { session }, redirect }) => {
    await setExtra(
      session,
      session.user,
      START_PAGE,
      (await readForm(req.raw)).get("start")?.slice(0, 500) || undefined,
    );
    return redirect("/", 303);
  });
  app.post("/password", async ({ req, var: { session }, redirect }) => {
    const { lab, user } = session;
    const form = await readForm(req.raw);
    try {
      await limitAttempts(lab, user.login, addressOf(req.raw), async () => {
        if (!(await accountsOf(lab).checkPassword({ login: user.login, password: form.get("current") ?? "" }, [])))
          throw new LabError(403, "The current password is wrong, or is not the lab's to change.");
      });
      await setPassword(session, user.id, form.get("password") ?? "");
      return redirect("/login", 303);
    } catch (error) {
      return preferences(session, refusalOf(error));
    }
  });
}

function startPages(session: Session): (StartPageAction & { readonly key: string })[] {
  const invoker = hostOf(session).use(startPagePoint, pageContext(session));
  return invoker.render((page, { extension }) => ({ ...page, key: page.id ?? extension.id }));
}

async function preferences(session: Session, refused?: Refused): Promise<Response> {
  const choices = [["", "Experiments"] as const, ...startPages(session).map(({ key, title }) => [key, title] as const)];
  const start = field("Start page", select("start", choices, await getExtra(session, session.user, START_PAGE)));
  const passwords = [
    field(
      "Current password",
      input("current", "", { type: "password", required: true, autocomplete: "current-password" }),
    ),
    field(
      "New password",
      input("password", "", { type: "password", required: true, autocomplete: "new-password" }),
      "At least 10 characters. You will be logged out everywhere.",
    ),
  ];
  const body = html`${notice(refused?.message)}${[
    card(
      "After logging in",
      html`<form method="post" action="/preferences" class="stack">${start}<button class="primary">Save</button></form>`,
    ),
    card(
      "Password",
      html`<form method="post" action="/password" class="stack">${passwords}<button>Change the password</button></form>`,
    ),
  ]}`;
  return show(session, { title: "Preferences", body, status: refused?.status });
}
