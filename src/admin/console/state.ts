import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { type AdminClient, createAdminClient } from "../client.js";
import type { ResultOf } from "../operations.js";
import { withProof } from "./proof.js";

/** Beside this script, since the page may be at `admin` or at `admin/`. */
export const API_URL = new URL("api", document.querySelector<HTMLScriptElement>('script[src$="console.js"]')?.src);
export const clientWith = (token?: string): AdminClient =>
  createAdminClient({ url: API_URL, token, fetch: (request) => fetch(withProof(request, API_URL)) });
export const api = clientWith();

export type Overview = ResultOf<"getOverview">;
export type Session = ResultOf<"getSession">;
export type BundleRow = Overview["bundles"][number];
export type ExtensionRow = Overview["extensions"][number];
export type PluginRow = ResultOf<"getPlugin">;
export type ConfigurationRow = ResultOf<"getConfiguration">;
export type JobRow = ResultOf<"listJobs">[number];
export type Form = ResultOf<"converse">["forms"][number];
export type Problem = Overview["problems"][number];

/** For a tenant, `overrides` are its own, and `inherited` has the host's and then every tenant's. */
export type Configuring = ExtensionRow & {
  readonly scope?: string;
  readonly inherited?: readonly ExtensionRow["overrides"][];
};

export interface Question {
  readonly title: string;
  readonly text: string;
  readonly verb: string;
  /** The label of a box that can be ticked. */
  readonly option?: string;
  onYes(isTicked: boolean): void;
}

/** What every view can see and do. */
export interface ConsoleState {
  readonly overview: Overview;
  readonly jobEvents: number;
  readonly canWrite: boolean;
  readonly searching: boolean;
  /** Whether any of these texts has all the words in the search box. */
  matches(...texts: (string | undefined)[]): boolean;
  /** Makes a change, says how it went, and refreshes. `work` resolves to what to say. */
  act(work: () => Promise<string>, failure: string): Promise<void>;
  ask(question: Question): void;
  configure(extension: Configuring): void;
}

export const State = createContext<ConsoleState | undefined>(undefined);

export function useConsole(): ConsoleState {
  return useContext(State) as ConsoleState;
}
