import type { Scanner } from "../../sources/scan/scanner.js";
import type { History } from "../../store/history.js";
import type { Isolation } from "../../store/isolation.js";
import type { LevelsRecord } from "../../store/levels-record.js";
import type { Retained } from "../../store/retained.js";
import type { Settings } from "../../store/settings.js";
import type { StoredDocument } from "../../store/stored-document.js";
import type { Configuration } from "./configuration.js";

/** What a host knows of its bundles: the files in its sources, and the stored documents. */
export interface HostState {
  readonly configuration: Configuration;
  readonly scanner: Scanner;
  readonly settings: StoredDocument<Settings>;
  readonly history: StoredDocument<History>;
  readonly retained: StoredDocument<Retained>;
  readonly isolation: StoredDocument<Isolation>;
  readonly levelsRecord: StoredDocument<LevelsRecord>;
}
