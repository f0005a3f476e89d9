import { type Assay, type Column, channelsOf, type ExtraValue, type Reporters, type SpotData } from "base-formats";
import { type Draft, insertItem } from "./changes.js";
import type { Item } from "./items.js";
import { inTransaction, type Session } from "./session.js";
import type { Db } from "./tables.js";

/** A set's place in its data cube, and what its columns of values are. */
interface Layout {
  readonly positions: readonly number[];
  readonly assays: readonly (Omit<Assay, "annotations"> & { readonly annotations: [string, string][] })[];
  readonly extraValues: readonly Omit<ExtraValue, "columns">[];
}

export interface NewSet {
  /** An experiment, or the set that it was made from, on which the caller has checked for WRITE permission. */
  readonly parent: Item;
  readonly name: string;
  readonly transformation: Draft;
  readonly data: SpotData;
}

/** Stores the set with the transformation that made it. Its data never changes afterwards. */
export function addSet(session: Session, { parent, name, transformation, data }: NewSet): Promise<Item<"bioassayset">> {
  const { reporters, assays, intensities, extraValues, transform } = data;
  return inTransaction(session, async (inside) => {
    const { db } = inside;
    const inherited = data.newDataCube ? undefined : (parent.fields.dataCube as number | undefined);
    const dataCube = inherited ?? (await addCube(db, reporters));
    const size = { reporters: reporters.positions.length, assays: assays.length, channels: channelsOf(data) };
    const made = await insertItem(inside, "transformation", transformation, parent);
    const set = await insertItem(inside, "bioassayset", { name, fields: { ...size, transform, dataCube } }, made);
    const layout: Layout = {
      positions: reporters.positions,
      assays: assays.map((assay) => ({ ...assay, annotations: [...assay.annotations] })),
      extraValues: extraValues.map(({ name: own, type }) => ({ name: own, type })),
    };
    await db
      .insertInto("layers")
      .values({ set_id: set.id, cube_id: dataCube, layout: JSON.stringify(layout) })
      .execute();
    for (const [assay, channels] of intensities.entries()) {
      const columns = [...channels, ...extraValues.map((extra) => extra.columns[assay] as Column)];
      const rows = columns.map((column, field) => ({ set_id: set.id, assay, field, bytes: bytesOf(column) }));
      await db.insertInto("spots").values(rows).execute();
    }
    return set;
  });
}

/** All of a set but its values. */
export async function describeSet(
  { db }: Session,
  { id }: Item<"bioassayset">,
): Promise<Pick<SpotData, "reporters" | "assays"> & Pick<Layout, "extraValues">> {
  const row = await db
    .selectFrom("layers")
    .innerJoin("cubes", "cubes.id", "layers.cube_id")
    .select(["layout", "reporters"])
    .where("set_id", "=", id)
    .executeTakeFirstOrThrow();
  const { positions, assays, extraValues }: Layout = JSON.parse(row.layout);
  const cube: { positions: number[]; columns: [string, string[]][] } = JSON.parse(row.reporters);
  const rows = new Map(cube.positions.map((position, index) => [position, index]));
  const own = (cells: readonly string[]): string[] =>
    positions.map((position) => cells[rows.get(position) as number] as string);
  return {
    reporters: { positions, columns: new Map(cube.columns.map(([name, cells]) => [name, own(cells)])) },
    assays: assays.map((assay) => ({ ...assay, annotations: new Map(assay.annotations) })),
    extraValues,
  };
}

/** One assay's channels, followed by its extra values. */
async function assayValues({ db }: Session, set: Item<"bioassayset">, assay: number): Promise<Uint8Array[]> {
  const query = db.selectFrom("spots").select("bytes").where("set_id", "=", set.id).where("assay", "=", assay);
  return (await query.orderBy("field").execute()).map(({ bytes }) => new Uint8Array(bytes));
}

export async function intensitiesOf(
  session: Session,
  set: Item<"bioassayset">,
  assay: number,
): Promise<Float64Array[]> {
  return (await assayValues(session, set, assay)).slice(0, set.fields.channels).map(numbersOf);
}

export async function loadSet(session: Session, set: Item<"bioassayset">): Promise<SpotData> {
  const { reporters, assays, extraValues } = await describeSet(session, set);
  const { channels = 1, transform = "NONE" } = set.fields;
  const values: Uint8Array[][] = [];
  for (const assay of assays.keys()) values.push(await assayValues(session, set, assay));
  const extras = extraValues.map((extra, index) => {
    const stored = values.map((own) => own[channels + index] as Uint8Array);
    return {
      ...extra,
      columns: stored.map((bytes) =>
        extra.type === "text" ? JSON.parse(Buffer.from(bytes).toString()) : numbersOf(bytes),
      ),
    };
  });
  const intensities = values.map((own) => own.slice(0, channels).map(numbersOf));
  return { reporters, assays, intensities, transform, extraValues: extras, extraFiles: [], newDataCube: true };
}

async function addCube(db: Db, { positions, columns }: Reporters): Promise<number> {
  const reporters = JSON.stringify({ positions, columns: [...columns] });
  return (await db.insertInto("cubes").values({ reporters }).returning("id").executeTakeFirstOrThrow()).id;
}

/** Numbers are little-endian doubles, and texts a JSON list. */
function bytesOf(column: Column): Buffer {
  return column instanceof Float64Array
    ? Buffer.from(column.buffer, column.byteOffset, column.byteLength)
    : Buffer.from(JSON.stringify(column));
}

function numbersOf({ buffer }: Uint8Array): Float64Array {
  return new Float64Array(buffer);
}
