import { z } from "zod";
import { checkArgument, isRecord, isText } from "../errors/check-arguments.js";
import { checkOptions, method } from "../errors/check-options.js";
import { CONFINED_VIEW, type Confinement } from "../registry/confinement.js";
import { commonClasses } from "../registry/isolated.js";
import { attributes, type Html, html } from "./html.js";
import { plainUser } from "./plain-user.js";

export interface PageOptions {
  /** The host's `root`. */
  readonly root?: string;
  /** Whoever is logged in, in the host's own form. */
  readonly user?: unknown;
  /** What the page, or the row, is about. */
  readonly item?: unknown;
  /** What an edit dialog sent, when it is shown again after a refused save. */
  readonly form?: URLSearchParams;
  /** What the Permission factories ask. Unset, nobody has any. */
  hasPermission?(permission: string, itemType: string | undefined): boolean;
  /** Fills in `$SESSION-ID$` in URLs and `data-*` attributes. Unset, that text is left, which is the safer choice. */
  readonly sessionId?: string;
}

const PAGE_OPTIONS = {
  root: z.string().nullable(),
  user: z.unknown(),
  item: z.unknown(),
  form: z.custom((form) => !form || isRecord(form), "expected URLSearchParams"),
  hasPermission: method.nullable(),
  sessionId: z.custom(isText, "expected a string").nullable(),
};

/** The client of the web points, BASE's JspContext: one for each page that is rendered. */
export class PageContext {
  readonly root: string;
  readonly user: unknown;
  readonly form: URLSearchParams | undefined;
  /** Set it anew for each row of a list. */
  item: unknown;
  readonly #options: PageOptions;
  readonly #scripts = new Set<string>();
  readonly #stylesheets = new Set<string>();
  #confinement: Confinement | undefined;

  constructor(options: PageOptions = {}) {
    checkArgument(isRecord(options), "PageContext", "its options as an object", options);
    checkOptions(options, PAGE_OPTIONS);
    this.root = (options.root ?? "").replace(/\/+$/, "");
    this.user = options.user;
    this.form = options.form;
    this.item = options.item;
    this.#options = options;
  }

  /** Each once, in the order they were first added. */
  get scripts(): string[] {
    return [...this.#scripts];
  }

  get stylesheets(): string[] {
    return [...this.#stylesheets];
  }

  addScript(url: string): void {
    checkArgument(!url || isText(url), "addScript", "a URL as a string", url);
    if (url) this.#confinement?.refuse("add a script to a page");
    if (url) this.#scripts.add(String(url));
  }

  addStylesheet(url: string): void {
    checkArgument(!url || isText(url), "addStylesheet", "a URL as a string", url);
    if (url) this.#confinement?.refuse("add a stylesheet to a page");
    if (url) this.#stylesheets.add(String(url));
  }

  hasPermission(permission: string, itemType?: string): boolean {
    return this.#options.hasPermission?.(permission, itemType) === true;
  }

  /** Replaces `$SESSION-ID$`, if the host gave one. */
  fill(text: string): string {
    const { sessionId } = this.#options;
    return sessionId === undefined || sessionId === null
      ? text
      : text.replaceAll("$SESSION-ID$", encodeURIComponent(sessionId));
  }

  /** Mortise's own script and stylesheet, then those that were added. Call it after every `use` of the page. */
  renderHead(): Html {
    const own = `${this.root}/extensions/mortise`;
    const links = [`${own}.css`, ...this.#stylesheets].map(
      (url) => html`<link${attributes({ rel: "stylesheet", href: this.fill(url) })}>\n`,
    );
    const scripts = [`${own}.js`, ...this.#scripts].map(
      (url) => html`<script${attributes({ src: this.fill(url), defer: true })}></script>\n`,
    );
    return html`${links}${scripts}`;
  }

  /**
   * Another page, which has no session id and takes no script.
   * @internal
   */
  [CONFINED_VIEW](confinement: Confinement): PageContext {
    const { root, item, form } = this;
    const hasPermission = (permission: string, itemType?: string): boolean => this.hasPermission(permission, itemType);
    const view = new PageContext({ root, item, form, hasPermission, user: plainUser(this.user) });
    view.#confinement = confinement;
    return view;
  }
}

commonClasses.set("PageContext", PageContext);
