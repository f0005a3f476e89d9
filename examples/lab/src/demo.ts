import { EXTERNAL_ID, type SpotData } from "base-formats";
import { annotate } from "./model/annotations.js";
import { addSet } from "./model/bioassay-sets.js";
import { createItem } from "./model/changes.js";
import type { Session } from "./model/session.js";

const REPORTERS = 2000;
const NAMES = ["Control 1", "Control 2", "Treated 1", "Treated 2"];
const description = "Synthetic: made up by a random number generator, to have something to try.";

export async function addDemo(session: Session): Promise<void> {
  const dose = await createItem(session, "annotationtype", {
    name: "Dose",
    fields: { valueType: "number", unit: "mg", itemTypes: ["sample"] },
  });
  const design = await createItem(session, "arraydesign", { name: "Demo array (synthetic)", description });
  const [samples, rawBioassays]: [number[], number[]] = [[], []];
  for (const [index, own] of NAMES.entries()) {
    const name = `${own} (synthetic)`;
    const fields = { externalId: `DEMO-${index + 1}`, organism: "Mus musculus", quantity: 2 + 3 * index };
    const { id: sample } = await createItem(session, "sample", { name, description, fields });
    await annotate(session, sample, dose.id, index < 2 ? 0 : 10);
    samples.push(sample);
    rawBioassays.push(
      (await createItem(session, "rawbioassay", { name, description, fields: { sample, arrayDesign: design.id } })).id,
    );
  }
  const parent = await createItem(session, "experiment", {
    name: "Demo experiment (synthetic)",
    description,
    fields: { rawBioassays },
  });
  for (const [index, name] of ["Control", "Treated"].entries()) {
    const fields = { condition: `${10 * index} mg`, samples: samples.slice(2 * index, 2 * index + 2) };
    await createItem(session, "experimentalgroup", { name, fields }, parent.id);
  }
  await addSet(session, {
    parent,
    name: "Demo intensities (synthetic)",
    transformation: { name: "Simulation", description },
    data: simulate(),
  });
}

/** Each assay has a dye bias of its own, which a normalizer takes out. A tenth of the reporters respond to treatment. */
function simulate(): SpotData {
  let state = 7;
  const uniform = (): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const normal = (): number => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const positions = Array.from({ length: REPORTERS }, (_, row) => row + 1);
  const levels = positions.map(() => 9.5 + 1.6 * normal());
  const responses = positions.map((position) => (position % 10 === 0 ? normal() : 0));
  const intensities = [0.6, -0.3, 0.2, -0.7].map((bias, assay) => [
    Float64Array.from(
      levels,
      (level, row) => 2 ** (level + bias + (assay > 1 ? (responses[row] as number) : 0) + 0.2 * normal()),
    ),
    Float64Array.from(levels, (level) => 2 ** (level + 0.2 * normal())),
  ]);
  return {
    reporters: { positions, columns: new Map([[EXTERNAL_ID, positions.map((position) => `synthetic-${position}`)]]) },
    assays: NAMES.map((name, index) => ({ id: index + 1, name, annotations: new Map() })),
    intensities,
    transform: "NONE",
    extraValues: [],
    extraFiles: [],
    newDataCube: true,
  };
}
