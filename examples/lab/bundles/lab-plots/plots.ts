import { cached, describeSet, getItem, type Item, intensitiesOf, LabError, type Session, statusOf } from "lab";
import type { InvocationContext } from "mortise";
import type { PageContext, ServletContext } from "mortise/web";
import { distributions, type Series, SIZE, scatter } from "./chart.js";

type BioassaySet = Item<"bioassayset">;
type Plots = { title: string; plots: (typeof SIZE & { title: string; url: string })[] };

/** In log2: `value` is what normalizers work on, and `level` how bright a spot is. */
async function logsOf(
  session: Session,
  set: BioassaySet,
  assay: number,
): Promise<{ value: Float64Array; level: Float64Array }> {
  const perUnit = { NONE: 0, LOG2: 1, LOG10: Math.log2(10) }[set.fields.transform ?? "NONE"];
  const channels = (await intensitiesOf(session, set, assay)).map((own) =>
    own.map((one) => (perUnit ? one * perUnit : Math.log2(one))),
  );
  const [first, second] = channels as [Float64Array, Float64Array?];
  if (!second) return { value: first, level: first };
  return {
    value: first.map((one, row) => one - (second[row] as number)),
    level: first.map((one, row) => (one + (second[row] as number)) / 2),
  };
}

/** The set that this one was made from, if its spots can be compared one by one. */
async function sourceOf(session: Session, set: BioassaySet): Promise<BioassaySet | undefined> {
  const source = await getItem(session, (await getItem(session, set.parentId as number)).parentId as number);
  return source.fields.dataCube === set.fields.dataCube ? (source as BioassaySet) : undefined;
}

export class PlotTabs {
  async getActions({ client, bundle }: InvocationContext<PageContext>): Promise<Plots[]> {
    const [session, set] = [client.user as Session, client.item as BioassaySet];
    const plot = (kind: string, title: string, assay = 0): Plots["plots"][number] => ({
      ...{ ...SIZE, title },
      url: `${bundle?.home}/plot.servlet?set=${set.id}&kind=${kind}&assay=${assay}`,
    });
    const { assays } = await describeSet(session, set);
    const each = (kind: string, title: string): Plots => ({
      title: `${title}s`,
      plots: assays.map(({ name }, assay) => plot(kind, `${title} of ${name}`, assay)),
    });
    return [
      ...(set.fields.channels === 2 ? [each("ma", "MA plot")] : []),
      ...((await sourceOf(session, set)) ? [each("correction", "Correction factor")] : []),
      { title: "Distributions", plots: [plot("distribution", "Distribution of each assay")] },
    ];
  }
}

export class Plot {
  async doGet({ url }: Request, { user, bundle }: ServletContext): Promise<Response> {
    const [session, query] = [user as Session, new URL(url).searchParams];
    try {
      const set = await getItem(session, Number(query.get("set")), "READ", "bioassayset");
      const [kind, assay] = [query.get("kind")?.slice(0, 20), Number(query.get("assay"))];
      // The bundle's hash is in the key, so that an update draws them anew.
      const svg = await cached(session, set, `${bundle.hash}-${kind}-${assay}`, () => draw(session, set, kind, assay));
      return new Response(svg, { headers: { "content-type": "image/svg+xml" } });
    } catch (error) {
      if (!statusOf(error)) throw error;
      return new Response((error as Error).message, { status: statusOf(error) });
    }
  }
}

async function draw(session: Session, set: BioassaySet, kind: string | undefined, index: number): Promise<string> {
  const { assays, reporters } = await describeSet(session, set);
  const [assay, isRatio] = [assays[index], (set.fields.channels ?? 1) > 1];
  const x = isRatio ? "A: mean log2 intensity" : "log2 intensity";
  if (kind === "distribution") {
    const series: Series[] = [];
    for (const [at, { name }] of assays.entries())
      series.push({ name, values: (await logsOf(session, set, at)).value });
    return distributions(
      { title: "Distribution of each assay", x: isRatio ? "M: log2 ratio" : x, y: "% of spots" },
      series,
    );
  }
  const source = kind === "correction" ? await sourceOf(session, set) : undefined;
  if (!assay || !(source || kind === "ma")) throw new LabError(404, "There is no such plot.");
  const { value, level } = await logsOf(session, set, index);
  if (!source) return scatter({ title: assay.name, x, y: "M: log2 ratio" }, level, value);

  const earlier = await describeSet(session, source);
  const before = await logsOf(
    session,
    source,
    earlier.assays.findIndex(({ id }) => id === assay.id),
  );
  const rows = new Map(earlier.reporters.positions.map((position, row) => [position, row]));
  const factors = value.map(
    (after, row) => after - (before.value[rows.get(reporters.positions[row] as number) as number] as number),
  );
  return scatter({ title: assay.name, x, y: "log2 of the correction factor" }, level, factors);
}
