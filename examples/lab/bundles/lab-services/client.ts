// It imports only types, so it runs anywhere that has fetch.
import type { Fields, Item, ItemType, Member } from "lab";
import type { z } from "zod";
import type { annotationSchema, reporterSchema, sessionSchema } from "./schemas.js";

export interface Paging {
  readonly offset?: number;
  readonly limit?: number;
}

export interface QueryOptions extends Paging {
  readonly sort?: string;
  readonly order?: "asc" | "desc";
  readonly include?: "all" | "mine" | "shared";
  /** By column. */
  readonly filter?: Readonly<Record<string, string>>;
}

type Draft<T extends ItemType> = { name: string; description?: string; fields?: Fields<T> };
type Change<T extends ItemType> = Partial<Omit<Draft<T>, "fields">> & {
  fields?: { [K in keyof Fields<T>]?: Fields<T>[K] | null };
  version?: number;
};
type Annotation = z.output<typeof annotationSchema>;
type SessionInfo = z.output<typeof sessionSchema>;

export interface Resource<T extends ItemType> {
  list(options?: QueryOptions): AsyncIterable<Item<T>>;
  create(draft: Draft<T>): Promise<Item<T>>;
  get(id: number): Promise<Item<T>>;
  update(id: number, change: Change<T>): Promise<Item<T>>;
  delete(id: number): Promise<unknown>;
}

export class ServiceError extends Error {
  readonly status: number;
  readonly requestId: string | null;

  constructor(message: string, { status, headers }: Response) {
    super(message);
    this.status = status;
    this.requestId = headers.get("x-request-id");
  }
}

export class LabClient {
  /** Set by `login`. */
  token: string | undefined;
  readonly projects = this.#resource<"project">("/projects");
  readonly experiments = this.#resource<"experiment">("/experiments");
  readonly samples = this.#resource<"sample">("/samples");
  readonly rawBioassays = this.#resource<"rawbioassay">("/raw-bioassays");
  readonly arrayDesigns = this.#resource<"arraydesign">("/array-designs");
  readonly annotationTypes = this.#resource<"annotationtype">("/annotation-types");
  readonly bioassaySets: Omit<Resource<"bioassayset">, "create"> = this.#resource("/bioassay-sets");
  readonly files: Omit<Resource<"file">, "create"> = this.#resource("/files");
  readonly #url: string;

  /** `url` is the lab's address. */
  constructor(url: string) {
    this.#url = new URL("api", url).href;
  }

  async login(login: string, password: string, extra?: string): Promise<void> {
    ({ token: this.token } = await this.#json<{ token: string }>("POST", "/session", { login, password, extra }));
  }

  keepAlive(): Promise<SessionInfo> {
    return this.#json("GET", "/session");
  }

  setActiveProject(projectId: number | null): Promise<SessionInfo> {
    return this.#json("PATCH", "/session", { projectId });
  }

  async logout(): Promise<void> {
    await this.#json("DELETE", "/session");
  }

  groupsOf(experimentId: number): Resource<"experimentalgroup"> {
    return this.#resource(`/experiments/${experimentId}/groups`);
  }

  bioassaySetsOf(experimentId: number, options?: QueryOptions): AsyncIterable<Item<"bioassayset">> {
    return this.#list(`/experiments/${experimentId}/bioassay-sets`, options);
  }

  rawBioassaysOf(experimentId: number, options?: QueryOptions): AsyncIterable<Item<"rawbioassay">> {
    return this.#list(`/experiments/${experimentId}/raw-bioassays`, options);
  }

  reportersOf(setId: number, options?: Paging): AsyncIterable<z.output<typeof reporterSchema>> {
    return this.#list(`/bioassay-sets/${setId}/reporters`, options);
  }

  annotationsOf(item: Item): AsyncIterable<Annotation> {
    return this.#list(`${pathOf(item)}/annotations`);
  }

  /** With no value, it is removed. */
  annotate(item: Item, typeId: number, value?: Annotation["value"]): Promise<Annotation> {
    const path = `${pathOf(item)}/annotations/${typeId}`;
    return value === undefined ? this.#json("DELETE", path) : this.#json("PUT", path, { value });
  }

  filesOf(item: Item): AsyncIterable<Member> {
    return this.#list(`${pathOf(item)}/files`);
  }

  /** With no file, that type is taken out of the set. */
  setFile(item: Item, fileType: string, fileId?: number): Promise<Member> {
    const path = `${pathOf(item)}/files/${encodeURIComponent(fileType)}`;
    return fileId === undefined ? this.#json("DELETE", path) : this.#json("PUT", path, { fileId });
  }

  async upload(name: string, content: Uint8Array | string): Promise<Item<"file">> {
    return (await (
      await this.#send("POST", `/files?${new URLSearchParams({ name })}`, content)
    ).json()) as Item<"file">;
  }

  download(fileId: number): Promise<Response> {
    return this.#send("GET", `/files/${fileId}/content`);
  }

  #resource<T extends ItemType>(path: string): Resource<T> {
    return {
      list: (options) => this.#list(path, options),
      create: (draft) => this.#json("POST", path, draft),
      get: (id) => this.#json("GET", `${path}/${id}`),
      update: (id, change) => this.#json("PATCH", `${path}/${id}`, change),
      delete: (id) => this.#json("DELETE", `${path}/${id}`),
    };
  }

  /** Gives each element as it arrives. */
  async *#list<T>(path: string, { filter = {}, ...options }: QueryOptions = {}): AsyncIterable<T> {
    const query = new URLSearchParams(
      Object.entries(filter).map(([column, text]): [string, string] => [`filter.${column}`, text]),
    );
    for (const [key, value] of Object.entries(options)) if (value !== undefined) query.set(key, String(value));
    const { body } = await this.#send("GET", `${path}?${query}`);
    let rest = "";
    for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const lines = (rest + text).split("\n");
      rest = lines.pop() as string;
      for (const line of lines) yield JSON.parse(line);
    }
  }

  async #json<T>(method: string, path: string, body?: object): Promise<T> {
    return (await (await this.#send(method, path, body && JSON.stringify(body))).json()) as T;
  }

  async #send(method: string, path: string, body?: Uint8Array | string): Promise<Response> {
    const headers = {
      accept: "application/x-ndjson, */*",
      ...(this.token && { authorization: `Bearer ${this.token}` }),
    };
    const response = await fetch(this.#url + path, { method, headers, body });
    if (response.ok) return response;
    const { message = response.statusText } = (await response.json().catch(() => ({}))) as { message?: string };
    throw new ServiceError(message, response);
  }
}

function pathOf({ type, id }: Item): string {
  const names: Partial<Record<ItemType, string>> = {
    rawbioassay: "raw-bioassays",
    arraydesign: "array-designs",
    bioassayset: "bioassay-sets",
  };
  return `/${names[type] ?? `${type}s`}/${id}`;
}
