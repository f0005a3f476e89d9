import type { Logger } from "./logger.js";

export const silentLogger: Logger = { debug(): void {}, info(): void {}, warn(): void {}, error(): void {} };
