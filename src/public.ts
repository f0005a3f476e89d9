export type { CopyLocation } from "./bundle/bundle-files.js";
export type { IsolationLevel, IsolationSubject } from "./bundle/isolation.js";
export type { Limits } from "./bundle/limits.js";
export type { TrustedKey } from "./bundle/signature.js";
export { BeanActionFactory } from "./factories/bean-action-factory.js";
export type { ParameterDescription } from "./factories/describe.js";
export { FixedActionFactory } from "./factories/fixed-action-factory.js";
export { ProxyActionFactory } from "./factories/proxy-action-factory.js";
export { secret } from "./factories/secret.js";
export { createHost, type Host, type HostOptions, type SomeHostOptions } from "./host.js";
export { ExtensionsManager } from "./manager/extensions-manager.js";
export type { ObjectKey } from "./manager/object-key.js";
export type { ManagerOptions } from "./manager/options.js";
export type { ExtensionsFileProcessor, HostProcessor } from "./manager/processor.js";
export { RegisterExtensionsProcessor } from "./manager/register-extensions-processor.js";
export type {
  BundleOverview,
  ExtensionOverview,
  Overview,
  PluginOverview,
  PointOverview,
} from "./manager/report/overview.js";
export type { PendingBundle } from "./manager/report/pending.js";
export type { ExtensionProfile, Profiler } from "./manager/report/profiler.js";
export type { BundleStatus } from "./manager/report/status.js";
export type { Changes } from "./manager/update/changes.js";
export type { Manifest, Permissions } from "./manifest/manifest.js";
export { parseManifest } from "./manifest/parse-manifest.js";
export * from "./registry/index.js";
export type { Permission, RequestedPermission } from "./resolve/approval.js";
export type { BundleState } from "./resolve/bundle-state.js";
export { getBundle } from "./runtime/get-bundle.js";
export { perBundle } from "./runtime/per-bundle.js";
export type { ExtensionsFile, FileStatus } from "./sources/scan/extensions-file.js";
export { FileStore } from "./store/file-store.js";
export type { ParameterOverrides } from "./store/settings.js";
export type { Store, StoreFolder, Upload } from "./store/store.js";
