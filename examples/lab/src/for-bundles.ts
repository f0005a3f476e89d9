// What a bundle gets from `import … from "lab"`. A page's `user`, and a servlet's, is a `Session`.
export { currentLab } from "./environment.js";
export { type Annotation, annotate, annotationsOf } from "./model/annotations.js";
export { describeSet, intensitiesOf, loadSet } from "./model/bioassay-sets.js";
export { cached } from "./model/cache.js";
export { type Change, createItem, type Draft, deleteItem, updateItem } from "./model/changes.js";
export { check } from "./model/check.js";
export { claimExtra, extrasOf, getExtra, setExtra } from "./model/extras.js";
export { type Member, membersOf, setMember } from "./model/file-sets.js";
export { addFiles, attachment, collect, readFile } from "./model/files.js";
export { describeType, type Fields, fieldsOf, ITEM_TYPES, type ItemType } from "./model/item-types.js";
export { findItems, getItem, type Item, itemUrl } from "./model/items.js";
export { LabError, statusOf } from "./model/lab-error.js";
export {
  IDLE_MILLISECONDS,
  limitAttempts,
  logIn,
  logOut,
  removeExpiredSessions,
  setActiveProject,
} from "./model/logins.js";
export { allows, Permission } from "./model/permissions.js";
export { queryItems, textOf } from "./model/query.js";
export { type Account, inTransaction, type Lab, type Session } from "./model/session.js";
export { errorPage, pageResponse } from "./pages/layout.js";
export { addressOf, tokenOf } from "./requests.js";
