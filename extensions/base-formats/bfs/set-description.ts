import { count, FormatError, quote } from "../format-error.js";
import { type ExtraFile, type ExtraValue, TRANSFORMS, type Transform } from "../spot-data.js";
import type { Source } from "../text/source.js";
import type { StreamLocator } from "./locator.js";
import type { Metadata, MetadataEntry } from "./metadata.js";

/** An entry of `[sdata]`. */
export interface SpotField extends Pick<ExtraValue, "name" | "type"> {
  /** From 1. Undefined for an extra value. */
  readonly channel: number | undefined;
}

/** What a metadata file says of a set of spot data, checked, with its files found. */
export interface SetDescription {
  readonly layout: "matrix" | "serial";
  readonly fields: readonly SpotField[];
  readonly channels: number;
  readonly transform: Transform | undefined;
  readonly newDataCube: boolean;
  readonly multiAssayParents: boolean;
  readonly rdata: Source;
  readonly pdata: Source;
  readonly sdata: readonly Source[];
  readonly extraFiles: readonly ExtraFile[];
}

export async function describeSet(metadata: Metadata, file: string, locator: StreamLocator): Promise<SetDescription> {
  const refuse = (reason: string, entry?: MetadataEntry): never => {
    throw new FormatError(reason, { file, line: entry?.line });
  };
  const section = (name: string): Map<string, MetadataEntry> => {
    const entries = new Map<string, MetadataEntry>();
    for (const entry of metadata.sections.get(name) ?? []) {
      if (entries.has(entry.key.toLowerCase())) refuse(`${quote(entry.key)} is in [${name}] twice.`, entry);
      entries.set(entry.key.toLowerCase(), entry);
    }
    return entries;
  };
  const { subtype: layout } = metadata;
  if (layout !== "matrix" && layout !== "serial")
    return refuse(`The subtype is ${quote(layout)}, not matrix or serial.`);

  const fields = [...section("sdata").values()].map((entry): SpotField => {
    const type = (["float", "int", "text"] as const).find((one) => one === entry.values[0]?.toLowerCase());
    const channel = Number(/^Ch ?([1-9]\d*)$/i.exec(entry.key)?.[1]) || undefined;
    if (!type || (channel && type === "text"))
      return refuse(`The type of ${quote(entry.key)} must be float${channel ? " or int" : ", int or text"}.`, entry);
    return { name: entry.key, type, channel };
  });
  const channels = fields.filter(({ channel }) => channel).length;
  for (let number = 1; number <= Math.max(1, channels); number++)
    if (!fields.some(({ channel }) => channel === number))
      refuse(`A channel is missing: [sdata] has no "Ch ${number}".`);

  const files = section("files");
  const open = async (key: string): Promise<Source> => {
    const entry = files.get(key) ?? refuse(`[files] has no "${key}".`);
    const name = entry.values[0] ?? refuse(`"${key}" names no file. Put a tab between the key and the name.`, entry);
    files.delete(key);
    const source = await Promise.resolve(locator(name)).catch((error: unknown) =>
      error instanceof FormatError ? refuse(error.message, entry) : Promise.reject(error),
    );
    return source ?? refuse(`The file ${quote(name)} is missing.`, entry);
  };
  const [rdata, pdata] = [await open("rdata"), await open("pdata")];
  const sdata: Source[] = [];
  const dataFiles = [...files.keys()].filter((key) => /^sdata\d+$/.test(key)).length;
  while (sdata.length < Math.max(1, dataFiles)) sdata.push(await open(`sdata${sdata.length + 1}`));
  if (layout === "matrix" && sdata.length !== fields.length)
    refuse(`[sdata] lists ${count(fields.length, "value")}, but [files] has ${count(sdata.length, "data file")}.`);
  const extraFiles: ExtraFile[] = [];
  for (const [key, entry] of [...files]) {
    if (!key.startsWith("x-"))
      refuse(`${quote(entry.key)} is not a known file. An extra one's key starts with "x-".`, entry);
    extraFiles.push({ key: entry.key, source: await open(key) });
  }

  const settings = section("settings");
  const isSet = (key: string): boolean =>
    settings.has(key) && !/^(0|false|no)$/i.test(settings.get(key)?.values[0] ?? "");
  const named = settings.get("transform");
  const transform = TRANSFORMS.find((one) => one === named?.values[0]?.toUpperCase());
  if (named && !transform) refuse(`The transform is one of ${TRANSFORMS.join(", ")}.`, named);
  const multiAssayParents = isSet("multi-assay-parents");
  const newDataCube = multiAssayParents || isSet("new-data-cube");
  return { layout, fields, channels, transform, newDataCube, multiAssayParents, rdata, pdata, sdata, extraFiles };
}
