import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { MortiseError, messageOf } from "../../errors/errors.js";
import { withShortPath } from "./wording.js";

interface Notice {
  readonly title: string;
  /** Only a failure has them, and only a failure stays until it is dismissed. */
  readonly reasons?: readonly string[];
}

export interface Notices {
  readonly view: VNode;
  success(title: string): void;
  failure(title: string, error: unknown): void;
}

export function useNotices(): Notices {
  const [notices, setNotices] = useState<readonly Notice[]>([]);
  const dismiss = (notice: Notice): void => setNotices((all) => all.filter((other) => other !== notice));
  const show = (notice: Notice): void =>
    setNotices((all) => [...all.filter(({ title, reasons }) => reasons && title !== notice.title).slice(-2), notice]);
  return {
    success(title): void {
      const notice = { title };
      show(notice);
      setTimeout(() => dismiss(notice), 6000);
    },
    failure(title, error): void {
      const related = error instanceof MortiseError ? error.related.map(({ message }) => message) : [];
      show({ title, reasons: [messageOf(error), ...related].map((reason) => withShortPath(reason)) });
    },
    view: (
      <div class="notices" aria-live="polite">
        {notices.map((notice) => (
          <div
            key={notice.title}
            class={notice.reasons ? "notice failure" : "notice"}
            role={notice.reasons ? "alert" : "status"}
          >
            <div class="grow">
              <strong>{notice.title}</strong>
              {notice.reasons?.map((reason) => (
                <p key={reason}>{reason}</p>
              ))}
            </div>
            <button type="button" class="quiet" aria-label="Dismiss" onClick={() => dismiss(notice)}>
              ×
            </button>
          </div>
        ))}
      </div>
    ),
  };
}
