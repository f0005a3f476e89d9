/** After "lost" the browser tries again by itself. After "closed", as on a proxy's error status, it does not. */
export type News = "open" | "lost" | "closed" | "change" | "job";

/** At most one stream of the API's events. */
export class EventConnection {
  readonly #url: URL;
  readonly #tell: (news: News) => void;
  #source: EventSource | undefined;

  constructor(url: URL, tell: (news: News) => void) {
    this.#url = url;
    this.#tell = tell;
  }

  /** If there is a stream already, tells how it is doing. */
  open(): void {
    const state = this.#source?.readyState ?? EventSource.CLOSED;
    if (state === EventSource.OPEN) this.#tell("open");
    if (state !== EventSource.CLOSED) return;
    const source = new EventSource(this.#url);
    for (const type of ["change", "service", "fault", "suspension"])
      source.addEventListener(type, () => this.#tell("change"));
    source.addEventListener("job", () => this.#tell("job"));
    source.onopen = () => this.#tell("open");
    source.onerror = () => this.#tell(source.readyState === EventSource.CLOSED ? "closed" : "lost");
    this.#source = source;
  }

  close(): void {
    this.#source?.close();
  }
}
