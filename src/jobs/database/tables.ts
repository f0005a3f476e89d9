import type { Generated, Kysely } from "kysely";
import type { JobStatus } from "../job.js";

/** docs/state-directory.md describes these. Times are milliseconds since 1970. */
export interface Tables {
  format: { version: number };
  jobs: {
    id: Generated<number>;
    key: string | null;
    plugin_id: string;
    owner: string;
    lane: string;
    priority: number;
    specification: string;
    status: JobStatus;
    /** Goes up each time the job is put back, so that nothing from an earlier delivery can touch it. */
    delivery: number;
    attempts: number;
    runner: string | null;
    agent: string | null;
    /** Changes while its agent lives. */
    heartbeat: number | null;
    percent: number;
    message: string | null;
    outcome: string | null;
    log: string;
    created: number;
    started: number | null;
    ended: number | null;
  };
  configurations: { id: Generated<number>; plugin_id: string; name: string; version: number };
  configuration_versions: {
    configuration_id: number;
    version: number;
    content: string;
    owner: string;
    created: number;
  };
  copies: { hash: string; used: number };
  copy_parts: { hash: string; part: number; bytes: Uint8Array };
  documents: { name: string; text: string };
}

export type Connection = Kysely<Tables>;

export type Dialect = "sqlite" | "postgres";
