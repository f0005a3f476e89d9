import { SCHEDULES, type ScheduleEntry, type ScheduleRecord } from "../store/schedules.js";
import type { Store } from "../store/store.js";
import { StoredDocument } from "../store/stored-document.js";
import { hasDied, ownerToken } from "../system/owner.js";
import type { Timing } from "./timetable.js";

export const HEARTBEAT = 10_000;
/** A run on another machine that has not been heard of for this long no longer keeps the next from starting. */
const LOST_AFTER = 6 * HEARTBEAT;

export type Run = NonNullable<ScheduleEntry["last"]>;

export function isUnderWay(run: Run | undefined): boolean {
  return run !== undefined && run.ended === undefined && !hasDied(run.owner) && Date.now() - run.heard < LOST_AFTER;
}

/** Who has taken which tick, in a document that all processes and replicas share. */
export class Runs {
  readonly document: StoredDocument<ScheduleRecord>;

  constructor(store: Store) {
    this.document = new StoredDocument(store, SCHEDULES);
  }

  /** Notes an extension's schedules in place of those that it had, for the command, which runs no code. */
  async declare(extensionId: string, own: readonly (Timing & { readonly id: string })[]): Promise<void> {
    const edit = ({ schedules }: ScheduleRecord): void => {
      for (const id of schedules.keys())
        if (id.split("#")[0] === extensionId && !own.some((one) => one.id === id)) schedules.delete(id);
      for (const { id, cron, timeZone } of own) schedules.set(id, { ...schedules.get(id), cron, timeZone });
    };
    await this.document.refresh();
    if (this.document.differs(edit)) await this.document.update(edit);
  }

  /** Gives the run's owner to the first process that asks for a tick, unless the run before it is under way. */
  async take(id: string, { cron, timeZone }: Timing, tick: number): Promise<string | undefined> {
    const owner = ownerToken();
    let isTaken = false;
    await this.document.update(({ schedules }) => {
      const known = schedules.get(id);
      const now = Date.now();
      // One far ahead is from a clock that has been put right since.
      const isOver = known?.tick !== undefined && known.tick >= tick && known.tick < now + 60 * LOST_AFTER;
      isTaken = !isOver && !isUnderWay(known?.last);
      if (isOver) return;
      schedules.set(id, { cron, timeZone, tick, last: isTaken ? { started: now, owner, heard: now } : known?.last });
    });
    return isTaken ? owner : undefined;
  }

  /** Says that a run goes on or, with `ended`, how it has ended. */
  report(id: string, owner: string, news: Pick<Run, "ended" | "error"> = {}): Promise<void> {
    return this.document.update(({ schedules }) => {
      const known = schedules.get(id);
      if (known?.last?.owner === owner)
        schedules.set(id, { ...known, last: { ...known.last, ...news, heard: Date.now() } });
    });
  }
}
