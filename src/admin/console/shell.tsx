import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { useNotices } from "./notices.js";
import { ParametersDialog } from "./parameters-dialog.js";
import { Problems } from "./parts.js";
import { QuestionDialog } from "./question-dialog.js";
import {
  api,
  type Configuring,
  type ConsoleState,
  type Overview,
  type Question,
  type Session,
  State,
} from "./state.js";
import { Upload } from "./upload.js";
import { useOverview } from "./use-overview.js";
import { Activity } from "./views/activity.js";
import { Bundles } from "./views/bundles.js";
import { Faults } from "./views/faults.js";
import { Jobs } from "./views/jobs.js";
import { Plugins } from "./views/plugins.js";
import { Points } from "./views/points.js";
import { Profile } from "./views/profile.js";
import { Schedules } from "./views/schedules.js";
import { Services } from "./views/services.js";
import { Tenants } from "./views/tenants.js";
import { sideEffects } from "./wording.js";

const VIEWS = { Bundles, Points, Tenants, "Plug-ins": Plugins, Jobs, Services, Schedules, Faults, Profile, Activity };
type ViewName = keyof typeof VIEWS;
const NAMES = Object.keys(VIEWS) as ViewName[];

const viewInUrl = (): ViewName => NAMES.find((name) => `#${name.toLowerCase()}` === location.hash) ?? "Bundles";

function hostHas(view: ViewName, { hasJobs, hasSchedules, hasScopes }: Overview): boolean {
  const optional: Partial<Record<ViewName, boolean>> = {
    "Plug-ins": hasJobs,
    Jobs: hasJobs,
    Schedules: hasSchedules,
    Tenants: hasScopes,
  };
  return optional[view] ?? true;
}

/** How many things in each view want looking at. */
function attention({ bundles, services, faults }: Overview): Partial<Record<ViewName, number>> {
  const troubled = bundles.filter(
    ({ state, problems }) => state === "pending" || problems.some(({ severity }) => severity === "error"),
  );
  return {
    Bundles: new Set(troubled.map(({ id }) => id)).size,
    Services: services.filter(({ state }) => state === "failed").length,
    Faults: faults.length,
  };
}

export function Shell({ session, onSignedOut }: { readonly session: Session; onSignedOut(): void }): VNode | null {
  const { overview, connected, jobEvents, refresh } = useOverview(onSignedOut);
  const notices = useNotices();
  const [view, setView] = useState(viewInUrl);
  const [search, setSearch] = useState("");
  const [question, setQuestion] = useState<Question>();
  const [configuring, setConfiguring] = useState<Configuring>();
  const searchBox = useRef<HTMLInputElement>(null);

  useEffect(() => {
    const listening = new AbortController();
    const focusSearch = (event: KeyboardEvent): void => {
      if (event.key !== "/" || (event.target as Element).matches("input, textarea, select")) return;
      event.preventDefault();
      searchBox.current?.focus();
    };
    window.addEventListener("hashchange", () => setView(viewInUrl()), listening);
    window.addEventListener("keydown", focusSearch, listening);
    return () => listening.abort();
  }, []);
  if (!overview) return null;

  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const state: ConsoleState = {
    overview,
    jobEvents,
    canWrite: session.permission === "write",
    searching: words.length > 0,
    matches: (...texts) => words.every((word) => texts.some((text) => text?.toLowerCase().includes(word))),
    act: (work, failure) =>
      work()
        .then(notices.success, (error: unknown) => notices.failure(failure, error))
        .then(refresh),
    ask: setQuestion,
    configure: setConfiguring,
  };
  const scan = (): Promise<void> =>
    state.act(async () => `Scanned.${sideEffects(await api.scan()) || " Nothing has changed."}`, "The scan failed");
  const counts = attention(overview);
  const View = VIEWS[view];

  return (
    <State.Provider value={state}>
      <header class="top">
        <div class="bar">
          <span class="brand">Mortise</span>
          <span class={connected ? "live" : "live lost"} role="status">
            {connected ? "Live" : "Reconnecting…"}
          </span>
          <span class="grow" />
          <span class="meta">
            {session.user}
            {state.canWrite ? "" : " (read only)"}
          </span>
          {session.canSignOut && (
            <button type="button" class="quiet" onClick={() => api.deleteSession().then(onSignedOut, onSignedOut)}>
              Sign out
            </button>
          )}
        </div>
        <nav class="bar" aria-label="Views">
          {NAMES.filter((name) => hostHas(name, overview)).map((name) => (
            <a key={name} href={`#${name.toLowerCase()}`} aria-current={name === view ? "page" : undefined}>
              {name}
              {Boolean(counts[name]) && <span class="count">{counts[name]}</span>}
            </a>
          ))}
        </nav>
      </header>
      <main>
        <div class="tools">
          <h1>{view}</h1>
          <input
            ref={searchBox}
            type="search"
            aria-label="Search"
            placeholder="Search (press /)"
            value={search}
            onInput={({ currentTarget }) => setSearch(currentTarget.value)}
          />
          {state.canWrite && (
            <button type="button" onClick={scan}>
              Scan now
            </button>
          )}
          {state.canWrite && <Upload />}
        </div>
        <Problems problems={overview.problems} />
        {view !== "Services" && <View />}
        {/* Always there, because extensions' scripts attach to its buttons once. */}
        <div class="stack" hidden={view !== "Services"}>
          <Services />
        </div>
      </main>
      {configuring && <ParametersDialog extension={configuring} onClose={() => setConfiguring(undefined)} />}
      {question && <QuestionDialog question={question} onClose={() => setQuestion(undefined)} />}
      {notices.view}
    </State.Provider>
  );
}
