/*! Includes Preact, copyright Jason Miller, under the MIT licence. */
import { render, type VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { Shell } from "./shell.js";
import { api, clientWith, type Session } from "./state.js";

function App(): VNode | null {
  const [session, setSession] = useState<Session | "unknown" | "none">("unknown");
  const [error, setError] = useState<string>();
  const refuse = (failure: unknown, quietly: boolean): void => {
    setSession("none");
    const unauthorized = failure instanceof MortiseError && failure.code === "UNAUTHORIZED";
    setError(unauthorized ? (quietly ? undefined : "That token is not accepted.") : messageOf(failure));
  };
  useEffect(() => void api.getSession().then(setSession, (failure: unknown) => refuse(failure, true)), []);

  function signIn(event: SubmitEvent): void {
    event.preventDefault();
    const token = String(new FormData(event.target as HTMLFormElement).get("token")).trim();
    setError(undefined);
    clientWith(token)
      .createSession()
      .then(setSession, (failure: unknown) => refuse(failure, false));
  }

  if (session === "unknown") return null;
  if (session !== "none") return <Shell session={session} onSignedOut={() => setSession("none")} />;
  return (
    <main class="gate">
      <form class="card" onSubmit={signIn}>
        <h1 class="brand">Mortise</h1>
        <div class="field">
          <label for="token">Admin token</label>
          <input
            id="token"
            name="token"
            type="password"
            autocomplete="current-password"
            required
            ref={(input) => input?.focus()}
          />
          <small>If the application has its own login, sign in there and reload this page.</small>
        </div>
        {error && (
          <p class="note error" role="alert">
            {error}
          </p>
        )}
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}

render(<App />, document.body.appendChild(document.createElement("div")));
