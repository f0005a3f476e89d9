import { FormatError, quote } from "../format-error.js";
import { annotationNames, channelsOf, firstRepeat, type SpotData } from "../spot-data.js";
import { rowsOf } from "../text/rows.js";
import { type Control, partOf } from "../text/source.js";
import { POSITION, REPORTER_COLUMNS } from "./spot-layout.js";

/** The text of a BASEfile, a line at a time. */
export function* baseFileText(data: SpotData, layout: "matrix" | "serial", control: Control = {}): Generator<string> {
  const { assays, reporters, intensities, extraValues, transform } = data;
  const annotations = annotationNames(assays);
  const hasParents = assays.some(({ parents }) => parents);
  yield "BASEfile\n";
  yield line("section", "assays");
  yield line("count", assays.length);
  yield names("columns", ["id", "name", ...(hasParents ? ["parents"] : []), ...annotations]);
  yield line("annotationColumns", ...annotations);
  yield "%\n";
  for (const { id, name, parents = [], annotations: own } of assays)
    yield line(id, name, ...(hasParents ? [parents.join("/")] : []), ...annotations.map((key) => own.get(key) ?? ""));

  const renamed = new Map([...REPORTER_COLUMNS].map(([own, common]) => [common, own]));
  const columns = [POSITION, ...[...reporters.columns.keys()].map((name) => renamed.get(name) ?? name), "assayData"];
  const channels = Array.from({ length: channelsOf(data) }, (_, index) => `intensity${index + 1}`);
  const floats = extraValues.filter(({ type }) => type !== "text").map(({ name }) => name);
  const indexes = [...assays.keys()];
  const sections = layout === "matrix" ? [indexes] : indexes.map((index) => [index]);
  for (const [part, section] of sections.entries()) {
    yield `\n${line("section", "spots")}`;
    yield line("channels", channels.length);
    yield line("assays", ...section.map((index) => assays[index]?.id as number));
    yield names("columns", columns);
    yield names("assayFields", [...channels, ...extraValues.map(({ name }) => name)]);
    if (floats.length > 0) yield line("setExtraFloats", ...floats);
    if (transform !== "NONE") yield line("transform", transform);
    yield "%\n";
    const values = section.flatMap((index) => [
      ...(intensities[index] ?? []),
      ...extraValues.map((extra) => extra.columns[index] ?? []),
    ]);
    const all = [reporters.positions, ...reporters.columns.values(), ...values];
    yield* rowsOf(all, plain, partOf(control, part, sections.length));
  }
  yield "\n";
}

function line(...cells: readonly (string | number)[]): string {
  return `${cells.map((cell) => plain(String(cell))).join("\t")}\n`;
}

function names(header: string, all: readonly string[]): string {
  const repeat = firstRepeat(all.map((name) => name.trim().toLowerCase()));
  if (repeat !== undefined)
    throw new FormatError(`A BASEfile cannot have two columns ${quote(repeat)}. Write BFS instead.`);
  return line(header, ...all);
}

/** The format has no escapes. */
function plain(text: string): string {
  if (!/[\t\r\n]/.test(text)) return text;
  throw new FormatError(`A BASEfile cannot hold the tab or line break in ${quote(text)}. Write BFS or tsv instead.`);
}
