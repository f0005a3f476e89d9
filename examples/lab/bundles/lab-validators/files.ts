import { FormatError, memorySource, parseAnnotations, readTable, reporterIds } from "base-formats";
import type { Item } from "lab";
import type { InvocationContext } from "mortise";
import { type FileSetMember, type FileSetOwner, Refusal, type ValidationAction } from "mortise/app";

type Context = InvocationContext<FileSetOwner<Item>>;

async function parsed<T>(
  member: FileSetMember,
  parse: (source: ReturnType<typeof memorySource>) => Promise<T>,
): Promise<T> {
  return parse(memorySource(await member.read(), member.name)).catch((error: unknown) => {
    throw error instanceof FormatError ? new Refusal(error.message) : error;
  });
}

/** A reporter map is a BFS annotation file: a header that begins with ID, and a line for each position. */
export class ReporterMapValidator {
  prepareContext({ client }: Context): boolean {
    return client.item.type === "arraydesign";
  }

  getActions({ client }: Context): ValidationAction[] {
    return [
      {
        acceptFile: ({ fileType }) => fileType === "Reporter map" && "now",
        async validateAndExtractMetadata([member]): Promise<void> {
          client.setMetadata("Features", (await parsed(member as FileSetMember, parseAnnotations)).ids.length);
        },
        resetMetadata: () => client.setMetadata("Features", undefined),
      },
    ];
  }
}

/** Each channel is a table. Only together can they be seen to have the same reporters. */
export class ChannelsValidator {
  prepareContext({ client }: Context): boolean {
    return client.item.type === "rawbioassay";
  }

  getActions({ client }: Context): ValidationAction[] {
    const reset = (): void => client.setMetadata("Spots", undefined);
    return [
      {
        acceptFile: ({ fileType }) => fileType.startsWith("Channel") && "later",
        async validateAndExtractMetadata(members): Promise<void> {
          reset();
          const tables = await Promise.all(
            members.map((member) => parsed(member, (source) => readTable(source, { replicates: true }))),
          );
          const [first = [], ...others] = tables.map(({ reporters }) => reporterIds(reporters));
          if (others.some((ids) => ids.length !== first.length || ids.some((id, row) => id !== first[row])))
            throw new Refusal("The channels do not have the same reporters in the same order.");
          client.setMetadata("Spots", first.length);
        },
        resetMetadata: reset,
      },
    ];
  }
}
