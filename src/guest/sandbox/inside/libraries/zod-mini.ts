export * as exports from "zod/mini";
