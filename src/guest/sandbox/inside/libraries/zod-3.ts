export * as exports from "zod/v3";
