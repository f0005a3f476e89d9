import { fileParameter, type JobRequest, type JobResponse, type ProgressReporter, pathParameter } from "mortise/jobs";
import { z } from "zod";
import { FORMATS, readSpotData, writeSpotData } from "./files.js";
import { count, FormatError } from "./format-error.js";
import { channelsOf, type SpotData, TRANSFORMS } from "./spot-data.js";
import type { Control } from "./text/source.js";

export const fileParameters = z.object({
  input: fileParameter().meta({ title: "Input", description: "A BASEfile, a table, or the metadata file of a BFS" }),
  output: pathParameter().meta({ title: "Output", description: "For a BFS, the other files are written beside it" }),
  format: z.enum(FORMATS).default("tsv").meta({ title: "Format", description: "Of the output" }),
  charset: z.string().optional().meta({ title: "Charset", description: "Of an input that is not UTF-8 or UTF-16" }),
  decimal: z
    .enum(["point", "comma"])
    .optional()
    .meta({ title: "Decimal mark", description: "Where a table leaves it in doubt" }),
  replicates: z
    .boolean()
    .optional()
    .meta({ title: "Replicate spots", description: "A table may have several rows for a reporter" }),
  transform: z.enum(TRANSFORMS).optional().meta({ title: "Logged input", description: "Where the input does not say" }),
});

export type FileParameters = z.output<typeof fileParameters>;

/** A plug-in that reads spot data from one file and writes it to another. Extend `fileParameters` for more. */
export abstract class SpotDataPlugin<P extends FileParameters = FileParameters> {
  static readonly parameters: z.ZodObject = fileParameters;

  /** Changes the data in place. A `FormatError` fails the job with its message. */
  protected abstract process(data: SpotData, parameters: P, control: Control): unknown;

  async run({ parameters, signal }: JobRequest<P>, response: JobResponse, progress: ProgressReporter): Promise<void> {
    const { input, output, format, charset, decimal, replicates, transform } = parameters;
    const notes = new Set<string>();
    const stage = (message: string, from: number, to: number): Control => ({
      signal,
      onNote: (note) => void notes.add(note),
      onProgress: (fraction) => progress.display(from + fraction * (to - from), message),
    });
    try {
      const read = await readSpotData(input, { ...stage("Reading", 0, 40), charset, decimal, replicates });
      if (transform && read.transform !== "NONE" && read.transform !== transform)
        throw new FormatError(`The input says that it is ${read.transform}, not ${transform}.`);
      const data = { ...read, transform: transform ?? read.transform };
      await this.process(data, parameters, stage("Working", 40, 60));
      await writeSpotData(data, output, format, stage("Writing", 60, 100));
      const size = {
        reporters: data.reporters.positions.length,
        assays: data.assays.length,
        channels: channelsOf(data),
      };
      const summary = `Wrote ${count(size.reporters, "reporter")}, ${count(size.assays, "assay")} and ${count(size.channels, "channel")}.`;
      response.setDone([summary, ...notes].join(" "), { ...size, notes: [...notes] });
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      response.setError(error.message);
    }
  }
}
