/** The method and path of each operation. It has no imports, so that the client stays small in a browser. */
export const ENDPOINTS = {
  getOverview: "GET /overview",
  listBundles: "GET /bundles",
  uploadBundle: "POST /bundles",
  getBundle: "GET /bundles/:id",
  updateBundle: "PATCH /bundles/:id",
  deleteBundle: "DELETE /bundles/:id",
  installBundle: "POST /bundles/:id/install",
  rollbackBundle: "POST /bundles/:id/rollback",
  isolateBundle: "POST /bundles/:id/isolate",
  updateIgnored: "PATCH /ignored",
  listPoints: "GET /points",
  getPoint: "GET /points/:id",
  updatePoint: "PATCH /points/:id",
  listExtensions: "GET /extensions",
  getExtension: "GET /extensions/:id",
  updateExtension: "PATCH /extensions/:id",
  listPlugins: "GET /plugins",
  getPlugin: "GET /plugins/:id",
  updatePlugin: "PATCH /plugins/:id",
  converse: "POST /plugins/:id/dialogue",
  listConfigurations: "GET /configurations",
  createConfiguration: "POST /configurations",
  getConfiguration: "GET /configurations/:id",
  updateConfiguration: "PATCH /configurations/:id",
  deleteConfiguration: "DELETE /configurations/:id",
  listJobs: "GET /jobs",
  createJob: "POST /jobs",
  getJob: "GET /jobs/:id",
  abortJob: "POST /jobs/:id/abort",
  deleteJob: "DELETE /jobs/:id",
  listScopes: "GET /scopes",
  getScope: "GET /scopes/:id",
  deleteScope: "DELETE /scopes/:id",
  listSchedules: "GET /schedules",
  listServices: "GET /services",
  getService: "GET /services/:id",
  updateService: "PATCH /services/:id",
  listFaults: "GET /faults",
  listAudit: "GET /audit",
  getProfile: "GET /profile",
  updateProfile: "PATCH /profile",
  scan: "POST /scan",
  getSession: "GET /session",
  createSession: "POST /session",
  deleteSession: "DELETE /session",
} as const;

export type OperationName = keyof typeof ENDPOINTS;

export function endpointOf(name: OperationName): { readonly method: string; readonly path: string } {
  const [method, path] = ENDPOINTS[name].split(" ") as [string, string];
  return { method, path };
}

/** The name of a header and of a cookie, whose being equal shows that a request comes from the console's page. */
export const PROOF = "mortise-console";
