import type { Generated, Kysely } from "kysely";

/** Times are milliseconds since 1970. */
export interface Tables {
  /** Everything that has a name and an owner. A child, such as a bioassay set, has its root's permissions. */
  items: {
    id: Generated<number>;
    type: string;
    name: string;
    description: string;
    owner_id: number | null;
    parent_id: number | null;
    root_id: number | null;
    fields: string;
    metadata: string;
    created: number;
    version: number;
  };
  /** Being given a share of a group or a role is being its member. */
  shares: { item_id: number; grantee_id: number; permission: number };
  accounts: {
    user_id: number;
    login: string;
    password: string | null;
    /** The login manager that vouches for it. Its password is then only a cached one. */
    manager: string | null;
    password_expires: number | null;
    last_login: number | null;
  };
  sessions: { token: string; user_id: number; project_id: number | null; expires: number };
  attempts: { key: string; count: number; expires: number };
  annotations: { item_id: number; type_id: number; value: string };
  contents: { file_id: number; bytes: Uint8Array };
  members: { item_id: number; file_type: string; file_id: number; checked: number; error: string | null };
  /** What extensions keep about an item. */
  extras: { item_id: number; key: string; value: string };
  /** Changes that jobs have made, until the log managers have been told. */
  outbox: { id: Generated<number>; entry: string };
  cubes: { id: Generated<number>; reporters: string };
  layers: { set_id: number; cube_id: number; layout: string };
  spots: { set_id: number; assay: number; field: number; bytes: Uint8Array };
}

export type Db = Kysely<Tables>;
