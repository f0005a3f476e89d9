import { readdir, rm } from "node:fs/promises";
import { basename, dirname, join, parse } from "node:path";
import { annotationNames, type Column, channelsOf, EXTERNAL_ID, INTERNAL_ID, type SpotData } from "../spot-data.js";
import { type Content, writeWhole } from "../text/drafts.js";
import { rowsOf } from "../text/rows.js";
import { type Control, fileSource, partOf } from "../text/source.js";
import { annotationsText } from "./annotations.js";
import { encodeValue } from "./escapes.js";
import { type MetadataEntry, metadataText, parseMetadata } from "./metadata.js";

type Layout = "matrix" | "serial";

/** The text of a data file. */
export function dataText(columns: readonly Column[], control?: Control): Generator<string> {
  return rowsOf(columns, encodeValue, control);
}

/** The files of a set, by names that start with `prefix`, and its metadata. */
export function bfsFiles(
  data: SpotData,
  layout: Layout,
  prefix: string,
  control: Control = {},
): { readonly files: (readonly [name: string, content: Content])[]; readonly metadata: Content } {
  const { reporters, assays, intensities, extraValues, extraFiles, transform } = data;
  const fields = [
    ...Array.from({ length: channelsOf(data) }, (_, channel) => ({
      name: `Ch ${channel + 1}`,
      type: "float",
      columns: intensities.map((own) => own[channel] as Column),
    })),
    ...extraValues,
  ];
  const groups =
    layout === "matrix"
      ? fields.map(({ columns }) => columns)
      : assays.map((_, assay) => fields.map(({ columns }) => columns[assay] as Column));

  const newDataCube = data.newDataCube && (reporters.columns.has(EXTERNAL_ID) || reporters.columns.has(INTERNAL_ID));
  const hasParents = newDataCube && assays.every(({ parents }) => parents);
  const pdata = new Map([["Name", assays.map(({ name }) => name)]]);
  if (assays.some(({ parents }) => parents))
    pdata.set(
      "Parent ID",
      assays.map(({ parents = [] }) => parents.join(",")),
    );
  for (const name of annotationNames(assays))
    pdata.set(
      pdata.has(name) ? `${name} (annotation)` : name,
      assays.map(({ annotations }) => annotations.get(name) ?? ""),
    );

  const parts: (readonly [key: string, ending: string, content: Content])[] = [
    ["rdata", "rdata.txt", annotationsText({ ids: reporters.positions, columns: reporters.columns })],
    ["pdata", "pdata.txt", annotationsText({ ids: assays.map(({ id }) => id), columns: pdata })],
    ...groups.map((columns, index) => {
      const key = `sdata${index + 1}`;
      return [key, `${key}.txt`, dataText(columns, partOf(control, index, groups.length))] as const;
    }),
    ...extraFiles.map(({ key, source }, index) => {
      const content = {
        async *[Symbol.asyncIterator]() {
          yield* source.open();
        },
      };
      return [key, `x${index + 1}-${basename(source.name)}`, content] as const;
    }),
  ];
  const entry = (key: string, value: string): MetadataEntry => ({ key, values: [value] });
  const settings = [
    ...(newDataCube ? [entry("new-data-cube", "1")] : []),
    ...(hasParents ? [entry("multi-assay-parents", "1")] : []),
    entry("transform", transform),
  ];
  const sections = new Map([
    ["files", parts.map(([key, ending]) => entry(key, prefix + ending))],
    ["sdata", fields.map(({ name, type }) => entry(name, type))],
    ["settings", settings],
  ]);
  return {
    files: parts.map(([, ending, content]) => [prefix + ending, content]),
    metadata: metadataText({ subtype: layout, sections }),
  };
}

/** `path` is the metadata file. It comes last, and the others get names that are free, so a set is replaced in one step. */
export async function writeBfs(data: SpotData, path: string, layout: Layout, control: Control = {}): Promise<void> {
  const folder = dirname(path);
  const stem = parse(path).name.trim();
  const present = await readdir(folder);
  const isOwn = (name: string, start: string): boolean =>
    name.startsWith(start) && /^([rp]data\.txt|sdata\d+\.txt|x\d+-[^/\\]*)$/.test(name.slice(start.length));
  let prefix = `${stem}-`;
  for (let generation = 2; present.some((name) => isOwn(name, prefix)); generation++) prefix = `${stem}-${generation}-`;

  const replaced = await fileSource(path)
    .then(parseMetadata)
    .catch(() => undefined);
  const { files, metadata } = bfsFiles(data, layout, prefix, control);
  await writeWhole(
    [...files.map(([name, content]) => [join(folder, name), content] as const), [path, metadata]],
    control,
  );
  for (const {
    values: [name = ""],
  } of replaced?.sections.get("files") ?? []) {
    const generation = /^\d+-/.exec(name.slice(stem.length + 1))?.[0] ?? "";
    if (present.includes(name) && isOwn(name, `${stem}-${generation}`)) await rm(join(folder, name), { force: true });
  }
}
