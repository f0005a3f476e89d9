import { loadBundle } from "mortise/testing";

const folder = (id) => new URL(`../../extensions/${id}`, import.meta.url);

/** The shipped bundles' exports, loaded as a host loads them. */
export async function loadBundles() {
  const host = await loadBundle(folder("normalizers"), { alongside: [folder("base-formats")] });
  const exportsOf = (id) => new Proxy({}, { get: (_, name) => host.manager.getBundle(id).load(`./index.ts#${name}`) });
  return { formats: exportsOf("base-formats"), normalizers: exportsOf("normalizers"), close: host.close };
}

/** Seeded intensities, log-uniform from 16 to 65,536. */
export function synthetic(rows, assays, digits) {
  let state = 1;
  const next = () => {
    state = (state * 48271) % 2147483647;
    return Number((2 ** (4 + (12 * state) / 2147483647)).toPrecision(digits));
  };
  const positions = Array.from({ length: rows }, (_, row) => row + 1);
  return {
    reporters: { positions, columns: new Map([["External ID", positions.map((position) => `probe_${position}`)]]) },
    assays: Array.from({ length: assays }, (_, index) => ({
      id: index + 1,
      name: `A${index}`,
      annotations: new Map(),
    })),
    intensities: Array.from({ length: assays }, () => [Float64Array.from(positions, next)]),
    transform: "NONE",
    extraValues: [],
    extraFiles: [],
    newDataCube: true,
  };
}
