export { Ajv } from "ajv";
