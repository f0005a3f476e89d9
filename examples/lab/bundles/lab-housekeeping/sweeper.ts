import { currentLab, pageResponse, removeExpiredSessions, type Session } from "lab";
import type { InvocationContext } from "mortise";
import {
  type ButtonAction,
  html,
  type PageContext,
  type ServiceAction,
  type ServiceStatus,
  type ServletContext,
} from "mortise/web";
import { z } from "zod";

const swept = { times: 0, sessions: 0 };

export class Sweeper {
  static readonly parameters = z.object({ minutes: z.number().min(0.001).max(10_000).describe("Between sweeps") });
  readonly #interval: number;

  constructor({ minutes }: z.output<typeof Sweeper.parameters>) {
    this.#interval = minutes * 60_000;
  }

  getActions({ logger }: InvocationContext): ServiceAction[] {
    let timer: NodeJS.Timeout | undefined;
    const sweep = async (): Promise<void> => {
      const removed = await removeExpiredSessions(currentLab()).catch((error: unknown) =>
        logger.warn({}, `A sweep failed: ${error}`),
      );
      swept.sessions += removed ?? 0;
      swept.times++;
    };
    const start = (): Promise<void> => {
      timer = setInterval(sweep, this.#interval);
      return sweep();
    };
    return [{ start, stop: () => clearInterval(timer) }];
  }
}

export class ReportButton {
  /** It is asked about every service. */
  getActions({ client, bundle }: InvocationContext<PageContext>): ButtonAction[] | null {
    return (client.item as ServiceStatus).bundleId === bundle?.id
      ? [{ title: "Report", url: `${bundle?.home}/report.servlet` }]
      : null;
  }
}

export class Report {
  doGet(_request: Request, { user }: ServletContext): Promise<Response> {
    const session = user as Session;
    const body = html`<div class="card"><dl><dt>Sweeps</dt><dd>${swept.times}</dd><dt>Expired sessions removed</dt><dd>${swept.sessions}</dd></dl></div>`;
    return pageResponse(session.lab, session, { title: "Session sweeper", body });
  }
}
