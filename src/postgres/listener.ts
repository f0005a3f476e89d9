import pg from "pg";
import { type Address, hangUp } from "./address.js";

export const CHANNEL = "mortise";
const RECONNECT_DELAY = 500;
/** A connection that only listens would never notice that its packets are dropped. */
const PING_INTERVAL = 5000;
const LOOK_AGAIN_FOR_POOLER = 10 * 60 * 1000;

/** Keeps one connection listening for notifications. It keeps the process alive until it is closed. */
export class Listener {
  /** Whether notifications arrive now. */
  listening = false;
  readonly #address: Address;
  readonly #isDirect: boolean;
  readonly #tell: (payload: string | undefined) => void;
  #client: pg.Client | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `tell` gets `undefined` for whatever was missed while the connection was down. */
  constructor(address: Address, isDirect: boolean, tell: (payload: string | undefined) => void) {
    this.#address = address;
    this.#isDirect = isDirect;
    this.#tell = tell;
    this.#connect();
  }

  close(): void {
    const client = this.#client;
    this.#client = undefined;
    this.listening = false;
    clearTimeout(this.#timer);
    if (client) hangUp(client);
  }

  #connect(): void {
    let client: pg.Client;
    try {
      client = new pg.Client(this.#address.config());
    } catch {
      // The pool meets the same mistake, and reports it.
      this.#startAgain(RECONNECT_DELAY);
      return;
    }
    const lost = (): void => void (this.#client === client && this.#startAgain(RECONNECT_DELAY));
    this.#client = client;
    client.on("notification", ({ payload }) => this.#tell(payload));
    client.on("error", lost).on("end", lost);
    this.#listen(client, lost).catch(lost);
  }

  async #listen(client: pg.Client, lost: () => void): Promise<void> {
    await client.connect();
    const pooled = !this.#isDirect && (await this.#isPooled(client));
    if (this.#client !== client) return;
    // A pooler would leave the LISTEN on a connection that it then lends to others. Everyone also polls.
    if (pooled) return this.#startAgain(LOOK_AGAIN_FOR_POOLER);
    const ping = async (): Promise<void> => {
      await this.#address.query(client, `listen ${CHANNEL}`);
      if (this.#client !== client) return;
      this.#timer = setTimeout(() => ping().catch(lost), Math.min(PING_INTERVAL, this.#address.timeout));
      if (this.listening) return;
      this.listening = true;
      this.#tell(undefined);
    };
    await ping();
  }

  /** A pooler makes up the process id that it greets a client with. */
  async #isPooled(client: pg.Client): Promise<boolean> {
    const { rows } = await this.#address.query(client, "select pg_backend_pid() as pid");
    return Number(rows[0].pid) !== (client as pg.Client & { processID: number }).processID;
  }

  #startAgain(delay: number): void {
    this.close();
    this.#timer = setTimeout(() => this.#connect(), delay);
  }
}
