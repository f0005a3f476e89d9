export * as exports from "zod/v4/locales";
