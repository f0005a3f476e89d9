export * as exports from "zod";
