import { collect, errorPage, LabError, limitAttempts, pageResponse, type Session } from "lab";
import { html, type ServletContext } from "mortise/web";
import { generatorFor, secretOf, setSecret, useCode } from "./codes.js";

/** Switching it on, and off again, each takes a code. */
export default class SetUp {
  async doGet(_request: Request, { user }: ServletContext): Promise<Response> {
    const session = user as Session;
    const isOn = (await secretOf(session.user)) !== undefined;
    const generator = await generatorFor(session.user);
    const { base32 } = generator.secret;
    const intro = isOn
      ? html`<p>Logging in takes a code from your authenticator app.</p>`
      : html`<p>Type this key into an authenticator app, then give the code that it shows.</p><p><code>${base32}</code></p><input type="hidden" name="secret" value="${base32}">`;
    const body = html`<form method="post" class="card stack">${intro}<label class="field"><span>Code</span><input name="code" autocomplete="one-time-code" inputmode="numeric" required></label>
<button class="primary">Switch ${isOn ? "off" : "on"}</button></form>`;
    return pageResponse(session.lab, session, { title: "One-time codes", body });
  }

  async doPost({ body, url }: Request, { user }: ServletContext): Promise<Response> {
    const session = user as Session;
    try {
      const form = new URLSearchParams(Buffer.from(await collect(body ?? [], 2 ** 20)).toString());
      const current = await secretOf(session.user);
      const secret = current ?? /^[A-Z2-7]{32}$/.exec(form.get("secret") ?? "")?.[0];
      await limitAttempts(session.lab, session.user.login, "one-time codes", async () => {
        if (!secret || !(await useCode(session.user, secret, form.get("code")?.replace(/\s/g, ""))))
          throw new LabError(400, "The code is wrong or used. Go back, and give the next one.");
      });
      await setSecret(session.user, current ? undefined : secret);
      return new Response(null, { status: 303, headers: { location: new URL(url).pathname } });
    } catch (error) {
      return errorPage(session.lab, session, error);
    }
  }
}
