import { FormatError, quote } from "../format-error.js";
import { channelsOf, firstRepeat, reporterIds, type SpotData } from "../spot-data.js";
import { rowsOf } from "../text/rows.js";
import type { Control } from "../text/source.js";
import { CHANNEL_SUFFIX, encodeName } from "./names.js";

/** The intensities as tab-separated text, a line at a time. */
export function* tableText(data: SpotData, control: Control = {}): Generator<string> {
  const names = data.assays.map(({ name }) => name);
  const repeat = firstRepeat(names);
  if (repeat !== undefined || names.includes("")) {
    const reason = repeat === undefined ? "An assay has no name" : `Two assays are called ${quote(repeat)}`;
    throw new FormatError(`${reason}, and a table has nothing else to tell them by. Write BFS or a BASEfile instead.`);
  }
  const numbered = channelsOf(data) > 1 || names.some((name) => CHANNEL_SUFFIX.test(name));
  const header = data.intensities.flatMap((channels, assay) =>
    channels.map((_, channel) => (numbered ? `${names[assay]} Ch ${channel + 1}` : (names[assay] as string))),
  );
  yield `${["Reporter", ...header].map(encodeName).join("\t")}\n`;
  for (const row of rowsOf([reporterIds(data.reporters), ...data.intensities.flat()], encodeName, control)) {
    // A row with nothing in it would be skipped.
    yield row.length === header.length + 1 ? row.replaceAll("\t", "\tNA") : row;
  }
}
