import { html, PageActionFactory } from "mortise/web";
import { z } from "zod";

let ticks = 0;

export function notes({ client }) {
  return html`<label>Notes on ${client.item?.name ?? "the new sample"} <input name="tour-notes"></label>`;
}

export class Ticker {
  static parameters = z.object({ seconds: z.number().min(0.1).default(1).describe("The time between ticks.") });
  #seconds;
  #timer;

  constructor({ seconds }) {
    this.#seconds = seconds;
  }

  getActions() {
    return [this];
  }

  start() {
    this.#timer = setInterval(() => ticks++, this.#seconds * 1000);
  }

  stop() {
    clearInterval(this.#timer);
  }
}

/** Asked for every service, so it looks at which one the row is for. */
export class TickerButton extends PageActionFactory {
  getActions({ client, bundle }) {
    if (client.item.id !== "web-tour.ticker") return null;
    return [{ title: "Show ticks", "data-url": `${bundle.home}/Clock.servlet`, "data-popup": "Clock, 400, 200" }];
  }
}

export class Clock {
  init({ parameters }) {
    this.unit = parameters.unit;
  }

  doGet() {
    return new Response(`${ticks} ${this.unit} so far.`);
  }
}
