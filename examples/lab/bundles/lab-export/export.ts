import { baseFileText, FormatError, type SpotData, tableText } from "base-formats";
import { attachment, errorPage, getItem, type Item, LabError, loadSet, type Session } from "lab";
import type { InvocationContext } from "mortise";
import type { ButtonAction, PageContext, ServletContext } from "mortise/web";
import { z } from "zod";

const FORMATS = {
  tsv: { title: "Download table", ending: "tsv", write: (data: SpotData) => tableText(data) },
  "basefile-matrix": {
    title: "Download BASEfile",
    ending: "base",
    write: (data: SpotData) => baseFileText(data, "matrix"),
  },
  "basefile-serial": {
    title: "Download serial BASEfile",
    ending: "base",
    write: (data: SpotData) => baseFileText(data, "serial"),
  },
};
const format = z.enum(Object.keys(FORMATS) as (keyof typeof FORMATS)[]);

export class DownloadButtons {
  static readonly parameters = z.object({ format: z.array(format).describe("A button for each") });
  readonly #formats: readonly z.output<typeof format>[];

  constructor(parameters: z.output<typeof DownloadButtons.parameters>) {
    this.#formats = parameters.format;
  }

  /** An analysis tree also has transformations among its rows. */
  getActions({ client, bundle }: InvocationContext<PageContext>): ButtonAction[] | null {
    const { id, type } = client.item as Item;
    if (type !== "bioassayset") return null;
    return this.#formats.map((one) => ({
      title: FORMATS[one].title,
      url: `${bundle?.home}/download.servlet?set=${id}&format=${one}`,
    }));
  }
}

export class Download {
  async doGet({ url }: Request, { user }: ServletContext): Promise<Response> {
    const [session, query] = [user as Session, new URL(url).searchParams];
    try {
      const set = await getItem(session, Number(query.get("set")), "READ", "bioassayset");
      const { ending, write } = FORMATS[format.catch("tsv").parse(query.get("format"))];
      // Whole before the first byte is sent, so that a name which the format cannot hold is a page, not half a file.
      const logged = ending === "tsv" && set.fields.transform !== "NONE" ? ` (${set.fields.transform})` : "";
      return attachment(`${set.name}${logged}.${ending}`, [...write(await loadSet(session, set))].join(""));
    } catch (error) {
      return errorPage(session.lab, session, error instanceof FormatError ? new LabError(400, error.message) : error);
    }
  }
}
