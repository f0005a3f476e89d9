// Served as /extensions/mortise.js. It gives extensions' scripts the globals that BASE's have: Doc, Events, Data, Login.
import { announceLogin, Login } from "./login.js";
import { setUpTabs } from "./tabs.js";

type Target = string | Element | null;

let loaded = document.readyState === "complete";
const waiting: (() => void)[] = [];

const Doc = {
  element(target: Target): Element | null {
    return typeof target === "string" ? document.getElementById(target) : target;
  },
  /** Runs once the page and its scripts are there, or at once if they are. */
  onLoad(initialize: () => void): void {
    if (loaded) attempt(initialize);
    else waiting.push(initialize);
  },
};

const Events = {
  /** An element that is absent is passed over: its extension may be hidden from this user. */
  addEventHandler(target: Target, type: string, handler: EventListener, data: Record<string, string> = {}): void {
    const element = Doc.element(target);
    element?.addEventListener(type, handler);
    for (const [name, value] of Object.entries(data)) Data.set(element, name, value);
  },
};

const Data = {
  /** An element's `data-<name>` attribute. */
  get(target: Target, name: string, fallback: string | null = null): string | null {
    return Doc.element(target)?.getAttribute(`data-${name}`) ?? fallback;
  },
  set(target: Target, name: string, value: string): void {
    Doc.element(target)?.setAttribute(`data-${name}`, value);
  },
};

/** One extension's mistake must not stop the next one's set-up. */
function attempt(initialize: () => void): void {
  try {
    initialize();
  } catch (error) {
    reportError(error);
  }
}

/** `data-url` opens on a click, in a window if there is `data-popup="name, width, height"`. */
function followDataUrl(event: MouseEvent): void {
  const element = (event.target as Element).closest?.("[data-url]");
  if (!element || event.defaultPrevented || element.matches(":disabled")) return;
  const url = new URL(Data.get(element, "url") ?? "", document.baseURI);
  if (!["http:", "https:", "mailto:", "tel:"].includes(url.protocol)) return;
  event.preventDefault();
  const popup = Data.get(element, "popup");
  const [name, width, height] = popup?.split(",").map((part) => part.trim()) ?? [];
  if (popup === null) location.assign(url);
  else window.open(url, name, `popup,width=${Number(width) || 600},height=${Number(height) || 400}`)?.focus();
}

function hideIfBroken(target: EventTarget | null): void {
  if (
    target instanceof HTMLImageElement &&
    target.matches(".mortise-icon") &&
    target.complete &&
    target.naturalWidth === 0
  )
    target.hidden = true;
}

Object.assign(window, { Doc, Events, Data, Login });
document.addEventListener("submit", announceLogin);
document.addEventListener("click", followDataUrl);
document.addEventListener("error", ({ target }) => hideIfBroken(target), true);
Doc.onLoad(() => {
  document.querySelectorAll(".mortise-tabs").forEach(setUpTabs);
  document.querySelectorAll(".mortise-icon").forEach(hideIfBroken);
});
for (const event of ["DOMContentLoaded", "load"]) {
  window.addEventListener(event, () => {
    loaded = true;
    for (const initialize of waiting.splice(0)) attempt(initialize);
  });
}
